"""Telling a person who has gone home what a run is doing."""
