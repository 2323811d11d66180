"""Independent random streams from a run's one seed."""

import hashlib
import secrets

import numpy as np


def fresh_seed() -> int:
    """Short enough to retype, and exact in JSON and spreadsheets."""
    return secrets.randbelow(10**9)


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """The stream for one purpose. It does not depend on what other streams have drawn."""
    digest = hashlib.sha256("/".join(map(str, purpose)).encode()).digest()
    sequence = np.random.SeedSequence(seed, spawn_key=(int.from_bytes(digest[:16], "little"),))
    return np.random.Generator(np.random.PCG64(sequence))
