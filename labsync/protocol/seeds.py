"""Independent random streams from a run's one seed."""

import hashlib
import secrets

import numpy as np

from labsync.base.errors import InputError


def fresh_seed() -> int:
    """Short enough to retype, and exact in JSON and spreadsheets."""
    return secrets.randbelow(10**9)


def chosen_seed(seed: int | None) -> int:
    """The user's seed, if a run file can hold it, or else a fresh one."""
    if seed is None:
        return fresh_seed()
    if not 0 <= seed < 2**63:
        raise InputError(f"{seed} cannot be a seed. Use a whole number from 0 to 2^63 - 1.")
    return seed


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """The stream for one purpose. It does not depend on what other streams have drawn."""
    digest = hashlib.sha256("/".join(map(str, purpose)).encode()).digest()
    sequence = np.random.SeedSequence(seed, spawn_key=(int.from_bytes(digest[:16], "little"),))
    return np.random.Generator(np.random.PCG64(sequence))
