"""The one-bar patterns that a song is made of, from a β-NTD of its barwise STFT."""
