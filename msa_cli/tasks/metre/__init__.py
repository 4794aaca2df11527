"""``msa metre``: where the metre or the tempo changes. The method is in ``bars.metre``."""
