"""Tables of R² values."""
