"""One module per command. Heavy imports stay inside functions, to keep --help quick."""
