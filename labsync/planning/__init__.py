"""Power: by formula, from a pilot run, and by rehearsal."""
