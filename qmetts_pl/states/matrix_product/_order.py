"""The order of the qubits on the line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import reverse_cuthill_mckee, structural_rank

from ...stabilizer import Pauli, bits

#: The orders of rings and ladders stop improving after a few rounds.
_CENTRING_ROUNDS = 20


def line_order(strings: Sequence[Pauli], qubits: int) -> tuple[int, ...]:
    """The qubit at each position of a line on which the strings are short.

    The cost of an order is a sum of the strings' squared lengths, which folds a ring flat. The search
    starts from the qubits' own order, highest first, which wins a tie, and from that of Cuthill and McKee
    (Proc. 24th ACM National Conference, 157, 1969). It then moves each qubit to the centre of its strings.
    """
    own = np.arange(qubits)[::-1]
    supports = [list(bits(support)) for support in sorted({p.support for p in strings if p.weight > 1})]
    if not supports:
        return tuple(own.tolist())
    members, starts = np.concatenate(supports), np.cumsum([0, *map(len, supports)])
    sizes = np.diff(starts)
    incidence = scipy.sparse.csr_array((np.ones(len(members)), members, starts), (len(supports), qubits))

    # A long string, such as Jordan and Wigner's, hides the geometry and adds little entanglement.
    importance = sizes**-3.0

    def cost(order: NDArray) -> float:
        places = np.argsort(order)[members]
        lengths = np.maximum.reduceat(places, starts[:-1]) - np.minimum.reduceat(places, starts[:-1])
        return round(importance @ lengths**2, 9)

    def centred(order: NDArray) -> NDArray:
        centres = incidence @ np.argsort(order) / sizes
        pull = incidence.T @ (importance * centres) / np.maximum(incidence.T @ importance, 1e-300)
        return order[np.argsort(pull[order], kind="stable")]

    short = incidence[sizes <= np.median(sizes)]
    candidates = [own, *(reverse_cuthill_mckee((m.T @ m).tocsr(), True) for m in (incidence, short))]
    for order in list(candidates):
        for _ in range(_CENTRING_ROUNDS):
            candidates.append(order := centred(order))
    return tuple(min(candidates, key=cost).tolist())


def on_line(strings: Sequence[Pauli], order: Sequence[int]) -> list[Pauli]:
    """The strings with bit p of their masks for position p."""
    position = {qubit: place for place, qubit in enumerate(order)}
    return [Pauli.from_letters(((position[q], c) for q, c in p.letters()), p.negative) for p in strings]


def extent(support: int) -> range:
    """The positions from the first to the last set bit."""
    return range((support & -support).bit_length() - 1, support.bit_length()) if support else range(0)


def couplings_across(strings: Sequence[Pauli], sites: int) -> int:
    """The most independent products of operators that join the two sides of a bond, in a sum of the strings.

    It bounds how fast entanglement can grow. The count is the structural rank of the sum's coefficients, as a
    matrix over the left and the right parts of the strings, whose bit p is position p.
    """
    crossing: list[list[Pauli]] = [[] for _ in range(sites)]
    for string in strings:
        for bond in extent(string.support)[1:]:
            crossing[bond].append(string)
    most = 0
    for bond, across in enumerate(crossing):
        if len(across) > most:
            lefts = numbered([(p.x % (1 << bond), p.z % (1 << bond)) for p in across])
            rights = numbered([(p.x >> bond, p.z >> bond) for p in across])
            most = max(most, structural_rank(scipy.sparse.csr_array((np.ones(len(across)), (lefts, rights)))))
    return int(most)


def numbered(parts: Sequence[tuple[int, int]]) -> NDArray:
    numbers: dict[tuple[int, int], int] = {}
    return np.array([numbers.setdefault(part, len(numbers)) for part in parts], np.int32)
