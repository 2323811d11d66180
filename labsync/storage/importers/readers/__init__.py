"""One module for each format, with `IS_TEXT`, `recognises(source)` and `read(source)`."""
