"""Natural frequencies, pairs, and the onset of locking."""
