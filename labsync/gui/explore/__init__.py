"""The Explore page: the cell under hand control."""
