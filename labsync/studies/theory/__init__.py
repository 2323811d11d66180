"""The paper's models, each run by name with its parameters checked."""
