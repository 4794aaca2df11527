"""Synthesis: patterns and components back to audio, clicks over a song, and the demo song."""
