"""The Results page: past runs and outside files."""
