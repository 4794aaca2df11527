"""``msa chart``: the key and the chords, bar by bar, under the form."""
