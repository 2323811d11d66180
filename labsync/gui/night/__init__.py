"""What keeps working when the window is closed."""
