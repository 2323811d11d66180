"""Readers of the recordings and tables that other programs wrote."""
