"""Runs that nobody watches: the queue, notifications and the status page."""
