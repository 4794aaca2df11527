"""Test sets for the bar tracker, and the fitting of its weights."""
