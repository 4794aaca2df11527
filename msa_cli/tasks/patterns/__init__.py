"""``msa patterns``: the one-bar patterns of a song as pictures and sound. The method is in ``structure.patterns``."""
