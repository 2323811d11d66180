"""Browsing runs and recordings."""
