"""Janus oscillators on random regular directed networks. Each node has two faces."""

import numpy as np

from labsync.base.arrays import Ints
from labsync.models.phase import Network


def random_regular(rng: np.random.Generator, nodes: int, degree: int) -> Ints:
    """(nodes, degree): the j of each A_ij = 1, with no loop and no link twice.

    Every node also stands `degree` times in it. Stubs are paired at random until the network is
    simple, which gives every such network the same chance.
    """
    if degree >= nodes:
        raise ValueError("The degree must be less than the number of nodes.")
    own = np.arange(nodes)[:, None]
    while True:
        links = np.sort(rng.permutation(np.repeat(own, degree)).reshape(nodes, degree), axis=1)
        if not (np.any(links == own) or np.any(links[:, 1:] == links[:, :-1])):
            return links


def janus_networks(
    rng: np.random.Generator,
    networks: int,
    nodes: int,
    coupling: float = 1 / 6,
    internal_coupling: float = 1 / 6,
    detuning: float = 1.0,
    degree: int = 2,
) -> Network:
    """So many random networks. Oscillators 0 to N − 1 are the first faces, then come the second."""
    faces = np.arange(2 * nodes)
    sources = []
    for _ in range(networks):
        links = random_regular(rng, nodes, degree).ravel()
        reverse_links = np.argsort(links, kind="stable") // degree
        sources.append(np.concatenate([np.roll(faces, nodes), nodes + links, reverse_links]))
    return Network(
        frequencies=np.repeat([detuning / 2, -detuning / 2], nodes),
        targets=np.concatenate([faces, np.repeat(faces, degree)]),
        sources=np.array(sources).T,
        weights=np.repeat([internal_coupling, coupling], [2 * nodes, 2 * nodes * degree]),
    )
