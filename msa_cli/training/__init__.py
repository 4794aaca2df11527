"""Fitting a model to labelled audio, for ``msa train``. It needs PyTorch, which the extra ``train`` installs."""
