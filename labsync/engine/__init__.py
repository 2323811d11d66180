"""The acquisition loop, its process and its guardian."""
