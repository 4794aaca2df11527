"""Note-like components of a simple recording, by transform-learning NMF (Wendt, Fagot and Févotte, 2018).

Read ``separating`` first.
"""
