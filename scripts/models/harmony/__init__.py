"""Training and scoring the model of chords and keys."""
