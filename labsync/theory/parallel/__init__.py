"""Many independent tasks on all cores or on a cluster, continued after an interruption."""
