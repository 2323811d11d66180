"""What is shown of a run while it is recorded."""
