"""Writers of a run in the formats that other programs read."""
