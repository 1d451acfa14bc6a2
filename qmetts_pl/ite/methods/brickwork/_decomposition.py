"""Any brick as CZ gates between one-qubit gates.

The counts, two for a real gate and three for a complex one, are those of F. Vatan and C. Williams, Phys. Rev.
A 69, 032315 (2004).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._arrays import Amplitudes
from ....states import eigh, svd
from ._bricks import CZ, PAULI, generators, pair, rotation
from ._wall import Wall

_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
#: In this basis a pair of one-qubit gates is real, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_MAGIC_SIGNS = np.array([np.diag(_MAGIC.conj().T @ pair(PAULI[p], PAULI[p]) @ _MAGIC).real for p in "XYZ"])
#: Directions in the complex plane. Four eigenvalues have six chords, so one of seven separates them all.
_DIRECTIONS = np.exp(1j * np.pi * (np.arange(7) + 0.3) / 7)


def split(wall: Wall) -> Wall:
    """The same circuit from bricks of at most one CZ, which no longer lie in regular rows."""
    parts = []
    for index, (cost, late, early) in enumerate(zip(wall.costs, wall.late, wall.early, strict=True)):
        if cost <= 1:
            parts.append((index, late, early))
            continue
        first, *rest = (_real_factors if wall.real else _complex_factors)(late @ early)
        parts += [(index, local @ CZ, np.eye(4) if n else first) for n, local in enumerate(rest)]
    indices, late, early = map(np.array, zip(*parts, strict=True))
    rows, sites, costs = wall.rows[indices], wall.sites[indices], np.minimum(wall.costs[indices], 1)
    return replace(wall, rows=rows, sites=sites, costs=costs, late=late, early=early)


def unpair(gates: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
    """The two one-qubit gates of each `pair`."""
    # As a matrix from (left out, left in) to (right out, right in), a pair has rank 1.
    left, _, right = svd(gates.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4))
    return np.sqrt(2) * left[:, :, 0].reshape(-1, 2, 2), np.sqrt(2) * right[:, 0].reshape(-1, 2, 2)


def entangler(state: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
    """`late` and `early` of a brick with one CZ that takes |00⟩ to the state, from its Schmidt form."""
    left, values, right = svd(state.reshape(2, 2))
    early = pair(rotation("Y", 2 * np.arctan2(values[1], values[0])), _HADAMARD)
    return pair(left, right.T @ _HADAMARD) @ CZ, early


def _real_factors(gate: Amplitudes) -> list[Amplitudes]:
    """SO(4) is a product of two commuting groups of unit quaternions, and each has three Euler angles.

    The outer angles turn about YI and IY, and the middle ones about ZY and YZ, which a CZ takes to IY and YI.
    """
    units = np.insert(generators(True)[:6].reshape(2, 3, 4, 4), 0, np.eye(4), axis=1)
    # The gate's share of each product of units a and b: Σ first[a, i, j] second[b, j, k] gate[i, k].
    left, _, right = svd(np.einsum("aij,bjk,ik->ab", *units, gate))
    angles = []
    for (w, x, y, z), (_, first, second, third) in zip((left[:, 0], right[0]), units, strict=True):
        handedness = np.vdot(third, first @ second) / 4
        total, difference = np.arctan2(x, w), np.arctan2(handedness * z, y)
        angles.append(
            (total - difference, 2 * np.arctan2(np.hypot(y, z), np.hypot(w, x)), total + difference)
        )
    (a, b, c), (d, e, f) = angles
    return [pair(rotation("Y", high), rotation("Y", low)) for high, low in ((a, d), (e, b), (c, f))]


def _complex_factors(gate: Amplitudes) -> list[Amplitudes]:
    """Cartan's form, exp(-i (a XX + b YY + c ZZ) / 2) between pairs of one-qubit gates.

    It is found as in B. Kraus and J. I. Cirac, Phys. Rev. A 63, 062309 (2001). A CNOT takes the three words
    to XI, -XZ and IZ, and one of the two CZ gates around XZ merges with that CNOT.
    """
    magic = _MAGIC.conj().T @ gate @ _MAGIC
    square = magic.T @ magic
    candidates = eigh((_DIRECTIONS[:, None, None] * square).real)[1]
    basis = min(candidates, key=lambda vectors: abs(np.triu(vectors.T @ square @ vectors, 1)).max())
    basis[:, 0] *= np.sign(np.linalg.det(basis))
    phases = np.angle(np.diag(basis.T @ square @ basis)) / 2
    if np.linalg.det(magic @ basis * np.exp(-1j * phases)).real < 0:
        phases[0] += np.pi
    after, before = (
        _MAGIC @ part @ _MAGIC.conj().T for part in (magic @ basis * np.exp(-1j * phases), basis.T)
    )
    a, b, c = -_MAGIC_SIGNS @ phases / 2
    identity, phase = np.eye(2), np.diag([1, 1j])
    return [
        pair(identity, _HADAMARD) @ before,
        pair(rotation("X", a), rotation("Z", c) @ _HADAMARD),
        pair(rotation("X", -b), _HADAMARD @ phase.conj()),
        after @ pair(phase.conj(), phase @ _HADAMARD),
    ]
