"""What to do to the cell: the protocol file, its schedule and its noise."""
