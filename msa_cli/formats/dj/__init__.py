"""Beat grids and cues for rekordbox, Traktor and Serato."""
