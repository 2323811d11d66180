"""The simulated cell, and the rig that drives it directly."""
