"""The paper's figures, drawn from labsync's own numbers."""
