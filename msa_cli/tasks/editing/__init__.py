"""``msa excerpt``, ``msa fit`` and ``msa loop``: their arguments, and the edit that they return."""
