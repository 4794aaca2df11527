"""Find the form of a piece of music.

>>> import msa_cli
>>> analysis = msa_cli.analyze("song.wav")
>>> [(section.start, section.label) for section in analysis.sections]

The names in ``__all__`` here and in ``msa_cli.factorize`` are the public interface; other modules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from msa_cli._version import __version__
from msa_cli.errors import ConfigError, InputError, ModelError, MsaError, OutputError
from msa_cli.results import Analysis, Chart, MetreAnalysis, Result, Section

if TYPE_CHECKING:
    from msa_cli.evaluation.comparing import score, score_folders
    from msa_cli.evaluation.experiment import evaluate
    from msa_cli.formats.read.json_result import load
    from msa_cli.tasks.chart.task import chart
    from msa_cli.tasks.editing.result import Edit
    from msa_cli.tasks.editing.task import excerpt, fit, loop
    from msa_cli.tasks.metre.task import analyze_metre
    from msa_cli.tasks.page.task import make_page
    from msa_cli.tasks.segment.own_features import segment_bars
    from msa_cli.tasks.segment.task import analyze, track_bars
    from msa_cli.tasks.separation.result import Separation
    from msa_cli.tasks.separation.task import separate
    from msa_cli.training.train import train
    from msa_cli.writers import save_all

# Imported on first use, so that `msa --help` loads no numeric library.
_LAZY = {
    "analyze": "tasks.segment.task",
    "analyze_metre": "tasks.metre.task",
    "segment_bars": "tasks.segment.own_features",
    "track_bars": "tasks.segment.task",
    "excerpt": "tasks.editing.task",
    "fit": "tasks.editing.task",
    "loop": "tasks.editing.task",
    "chart": "tasks.chart.task",
    "Edit": "tasks.editing.result",
    "evaluate": "evaluation.experiment",
    "score": "evaluation.comparing",
    "score_folders": "evaluation.comparing",
    "load": "formats.read.json_result",
    "make_page": "tasks.page.task",
    "save_all": "writers",
    "separate": "tasks.separation.task",
    "Separation": "tasks.separation.result",
    "train": "training.train",
}

__all__ = [
    "Analysis",
    "Chart",
    "ConfigError",
    "Edit",
    "InputError",
    "MetreAnalysis",
    "ModelError",
    "MsaError",
    "OutputError",
    "Result",
    "Section",
    "Separation",
    "__version__",
    "analyze",
    "analyze_metre",
    "chart",
    "evaluate",
    "excerpt",
    "fit",
    "load",
    "loop",
    "make_page",
    "save_all",
    "score",
    "score_folders",
    "segment_bars",
    "separate",
    "track_bars",
    "train",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
