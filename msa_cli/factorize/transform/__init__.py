"""Sparse Itakura-Saito NMF with a learned orthogonal transform (Wendt, Fagot and Févotte, 2018)."""
