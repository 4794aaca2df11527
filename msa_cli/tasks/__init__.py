"""One function for each task besides ``msa segment``, whose steps are in ``pipeline``."""
