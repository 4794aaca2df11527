"""Markers and cuts for video editors."""
