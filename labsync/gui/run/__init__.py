"""The Run page: a run as it is recorded."""
