"""Results: trials measured, pairs tested, and the words for them."""
