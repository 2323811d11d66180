"""What the app shows of a run while it is recorded."""
