"""Models with unlike couplings, each with a μ and a kick."""

from itertools import combinations, pairwise

import pennylane as qml
from pennylane import X, Y, Z

import qmetts_pl as qm


def ising(sites, coupling, field, tilt=0.0, pairs=pairwise):
    bonds = [-coupling * Z(a) @ Z(b) for a, b in pairs(range(sites))]
    return qm.Model(qml.sum(*bonds, *(-field * X(n) - tilt * Z(n) for n in range(sites))))


def _plaquette():
    lattice = qm.z2_lattice((2, 2))
    return lattice, 0.5, lattice.wilson_loop((0, 0))


KICKED = {
    "spin": lambda: (qm.Model(X(0) + Z(0)), 0, Z(0)),
    "unequal fields": lambda: (qm.Model(X(0) + 10 * Z(0)), 0, Z(0)),
    "pairs of fermions": lambda: (ising(5, 1, 1), 0, X(2)),
    "tilted": lambda: (ising(5, 1, 1, 0.8), 0, Y(2)),
    "strong bonds": lambda: (ising(5, 10, 1), 0, X(2)),
    "all to all": lambda: (ising(5, 1, 1, pairs=lambda sites: combinations(sites, 2)), 0, Z(2)),
    "heisenberg": lambda: (
        qm.Model(qml.sum(*(p(n) @ p(n + 1) for n in range(4) for p in (X, Y, Z)))),
        0,
        Z(2),
    ),
    "dense chain": lambda: (qm.z2_chain(3), 8, qm.z2_chain(3).meson_string(1, 2)),
    "plaquette": _plaquette,
}
