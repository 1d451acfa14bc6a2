"""Gates on two neighbouring qubits, and the coordinates in which a fit turns them.

A brick is a 4 × 4 unitary whose left qubit is the high bit. A fit moves it by small rotations about its
present value. Fixed Euler angles would be singular near the identity, where every brick starts, and took
several times the iterations.
"""

from __future__ import annotations

import operator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from ...._arrays import Amplitudes, Array, namespace

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0.0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1.0, -1]),
}
CZ = np.diag([1.0, 1, 1, -1])

#: The generators of SO(4) and SU(4). The three words of a row anticommute, so a rotation about any sum of
#: them has a closed form. The first two rows hold all the words on one qubit.
_REAL_WORDS = (("YI", "ZY", "XY"), ("IY", "YZ", "YX"))
_COMPLEX_WORDS = tuple(
    tuple(row.split()) for row in ("XI YI ZI", "IX IY IZ", "XX XY XZ", "YX YY YZ", "ZX ZY ZZ")
)
_LOCAL_ROWS = 2


class Bricks(NamedTuple):
    """The gates `late @ early`. `early` acts on each qubit alone, and `live` marks the free angles."""

    late: Array
    early: Array
    live: Array

    @property
    def real(self) -> bool:
        return self.late.dtype.kind == "f"

    @property
    def gates(self) -> Array:
        return _product(self.late, self.early)


def general_cost(real: bool) -> int:
    """The CZ gates that an arbitrary brick takes."""
    return 2 if real else 3


def brick_words(real: bool) -> list[str]:
    """Pauli words whose rotations make any brick."""
    return [word for row in (_REAL_WORDS if real else _COMPLEX_WORDS) for word in row]


def angle_words(real: bool) -> list[str]:
    """The word of each angle of a brick: first those that turn `late`, then those that turn `early`."""
    words = brick_words(real)
    return words + words[: 3 * _LOCAL_ROWS]


@cache
def generators(real: bool) -> Amplitudes:
    """-iP for each of the `angle_words`."""
    matrices = np.array([-1j * np.kron(PAULI[word[0]], PAULI[word[1]]) for word in angle_words(real)])
    return matrices.real.copy() if real else matrices


def turned(bricks: Bricks, angles: Array) -> Bricks:
    """The bricks after exp(-i θ·P) for each row of words, to second order in θ and exactly unitary."""
    xp = namespace(bricks, angles)
    rows = generators(bricks.real).reshape(-1, 3, 4, 4)
    triples = (angles * bricks.live).reshape(len(angles), len(rows), 3, 1, 1)
    quarter = (triples**2).sum(2) / 4
    turns = ((1 - quarter) * xp.eye(4) + (triples * rows).sum(2)) / (1 + quarter)
    late, early = bricks.late, bricks.early
    for row in range(len(rows) - _LOCAL_ROWS):
        late = _product(turns[:, row], late)
    for row in range(-_LOCAL_ROWS, 0):
        early = _product(early, turns[:, row])
    return Bricks(late, early, bricks.live)


def slopes(bricks: Bricks) -> Array:
    """The derivative of each gate by each of its angles, at zero."""
    matrices, gates = generators(bricks.real), bricks.gates[:, None]
    after, before = matrices[: -3 * _LOCAL_ROWS], matrices[-3 * _LOCAL_ROWS :]
    both = namespace(bricks).concatenate([_product(after, gates), _product(gates, before)], axis=1)
    return both * bricks.live[:, :, None, None]


def pull(bricks: Bricks, environments: Array) -> Array:
    """The derivative of Σ environment × gate by each angle. It spares forming the `slopes`.

    With the environment E[out, in], a generator A after the gate G gives Σ E[o, i] A[o, m] G[m, i], and one
    before it Σ E[o, i] G[o, m] A[m, i]. E and G are joined first, which leaves the two legs of A.
    """
    flat, gates = generators(bricks.real).reshape(-1, 16), bricks.gates
    after = _product(environments, gates.swapaxes(1, 2)).reshape(-1, 16) @ flat[: -3 * _LOCAL_ROWS].T
    before = _product(gates.swapaxes(1, 2), environments).reshape(-1, 16) @ flat[-3 * _LOCAL_ROWS :].T
    return namespace(bricks, environments).concatenate([after, before], axis=1) * bricks.live


def pair(left: Amplitudes, right: Amplitudes) -> Amplitudes:
    """The Kronecker products of one-qubit gates."""
    # [left out, right out, left in, right in]
    product = left[..., :, None, :, None] * right[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], 4, 4)


def rotation(letter: str, angle: float) -> Amplitudes:
    """exp(-i θ P / 2) on one qubit, which is real about Y."""
    generator = -1j * PAULI[letter]
    return np.cos(angle / 2) * np.eye(2) + np.sin(angle / 2) * (
        generator.real if letter == "Y" else generator
    )


def _product(a: Array, b: Array) -> Array:
    if namespace(a, b) is np:
        return a @ b
    # XLA fuses this into one loop, where it would call a library for each 4 × 4 product.
    return reduce(operator.add, (a[..., :, k, None] * b[..., None, k, :] for k in range(4)))
