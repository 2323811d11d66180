"""Recordings made by other programs, and labsync's own exports."""
