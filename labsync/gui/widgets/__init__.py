"""The small parts that pages are built from."""
