"""Changes of metrical structure: onsets, the metergram, its decoding, and what each metre is."""
