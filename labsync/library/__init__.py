"""Which runs and recordings exist, and what is in them."""
