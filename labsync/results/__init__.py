"""From a file to R², tests and words."""
