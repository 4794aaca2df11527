"""The beat network and its decoder: the data, the training and the fit."""
