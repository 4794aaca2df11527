"""Note-like components of a simple recording, by transform-learning NMF. ``separating`` tells the whole story."""
