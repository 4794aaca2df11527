"""Readers of results, annotations and beat files."""
