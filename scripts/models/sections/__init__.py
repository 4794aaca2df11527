"""The model of sections: its data, its training and its cross-validation."""
