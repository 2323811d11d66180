"""Judging trials against their labels and against one another."""
