"""Harmony, from arrays: chroma, chords, keys and their spelling."""
