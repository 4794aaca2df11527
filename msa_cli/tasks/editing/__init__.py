"""Cutting music by its form: ``msa excerpt``, ``msa fit``, ``msa loop`` and ``msa split``. Read ``task`` first."""
