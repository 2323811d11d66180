"""A rig's first-day check."""
