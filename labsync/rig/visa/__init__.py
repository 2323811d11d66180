"""The slow instruments: a source for V0, a bath and cross resistors."""
