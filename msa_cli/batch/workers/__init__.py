"""Running a function over many inputs: in this process, in a pool of processes, or on a Dask cluster."""

from msa_cli.batch.workers.mapping import Workers, in_order
from msa_cli.batch.workers.outcome import Outcome

__all__ = ["Outcome", "Workers", "in_order"]
