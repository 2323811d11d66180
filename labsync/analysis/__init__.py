"""Phases, order parameters and statistics: arrays in, values out."""
