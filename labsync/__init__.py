"""Noise-synchronization experiments on a multichannel potentiostat."""
