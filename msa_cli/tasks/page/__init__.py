"""``msa report``: the page on which a song's form is seen, heard and corrected."""
