"""The paper's figures, and its claims tested on them."""
