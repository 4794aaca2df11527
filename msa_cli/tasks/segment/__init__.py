"""``msa segment`` and ``msa bars``. The steps of the analysis are in ``pipeline``."""
