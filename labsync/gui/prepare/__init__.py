"""The Prepare page: from a fresh cell to a planned experiment."""
