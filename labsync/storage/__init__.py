"""The run file, and readers and writers of other formats."""
