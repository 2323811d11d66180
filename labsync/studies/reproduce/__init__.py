"""The numbers behind each figure of the paper, and its claims tested on them."""
