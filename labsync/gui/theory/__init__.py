"""The Theory page: the exact phase pair, and every other model."""
