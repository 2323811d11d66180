"""A phase model fitted to a run, and what it predicts."""
