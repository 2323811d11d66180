"""The nickel cell and the paper's oscillator models. No input or output."""
