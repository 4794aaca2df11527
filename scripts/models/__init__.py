"""The training of each file of weights that msa ships. ``scripts/train`` runs the ``__main__`` of one package."""
