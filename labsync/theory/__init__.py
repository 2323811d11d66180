"""The paper's models at any parameters."""
