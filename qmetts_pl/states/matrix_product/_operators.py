"""Exact matrix-product operators, built from Pauli strings whose bit p is position p on the line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...stabilizer import Pauli, bits
from ._order import extent

#: A coefficient and its string.
Term = tuple[float, Pauli]

#: I, X, Z and XZ = -iY. With the factors i taken out, a real Hamiltonian needs no complex number.
LETTERS = np.array([[[1.0, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]])


class Binomial(NamedTuple):
    """The operator `constant + weight * string`."""

    constant: complex
    weight: complex
    string: Pauli


def letter_at(string: Pauli, site: int) -> int:
    """Its place in `LETTERS`."""
    return (string.x >> site & 1) | (string.z >> site & 1) << 1


def letter_matrix(string: Pauli, site: int) -> NDArray:
    return LETTERS[letter_at(string, site)]


def phase(string: Pauli) -> complex:
    """The string divided by the product of its `letter_matrix`es."""
    return string.sign * (1, 1j, -1, -1j)[string.y_count % 4]


def crossings(strings: Sequence[Pauli], sites: int) -> NDArray:
    """How many strings cross the bond to the left of each site."""
    counts = np.zeros(sites, int)
    for string in strings:
        covered = extent(string.support)
        counts[covered.start + 1 : covered.stop] += 1
    return counts


def strength(terms: Sequence[Term], sites: int) -> float:
    """The largest sum of |coefficients| on one qubit."""
    sums = np.zeros(sites)
    for coefficient, string in terms:
        sums[list(bits(string.support))] += abs(coefficient)
    return float(sums.max(initial=0))


def binomial_product(binomials: Sequence[Binomial], sites: int) -> list[NDArray]:
    """The tensors of a product, whose first factor acts first. Each string doubles the bonds under it."""
    tensors = [LETTERS[0].reshape(1, 2, 2, 1)] * sites
    for constant, weight, string in binomials:
        covered = extent(string.support)
        for site in covered:
            before = tensors[site]
            # (row, middle) @ [left] (middle, column right)
            after = letter_matrix(string, site) @ before.reshape(len(before), 2, -1)
            after = after.reshape(before.shape)
            if site == covered[0]:
                before, after = constant * before, weight * phase(string) * after
            tensors[site] = _direct_sum(before, after, site == covered[0], site == covered[-1])
    return tensors


def _direct_sum(a: NDArray, b: NDArray, first: bool, last: bool) -> NDArray:
    """One tensor of the sum of two trains. They share the bond beyond their first and their last site."""
    left, right = len(a), a.shape[3]
    total = np.zeros((left * (2 - first), 2, 2, right * (2 - last)), np.result_type(a, b))
    total[:left, :, :, :right] = a
    total[-left:, :, :, -right:] += b
    return total


def half_sum(plus: Sequence[NDArray], minus: Sequence[NDArray]) -> list[NDArray]:
    """The mean of two trains of one shape. Its tensors are real if theirs are complex conjugates."""
    tensors = []
    for p, m in zip(plus, minus, strict=True):
        even, odd = (p + m) / 2, (p - m) / 2j
        # Over (left, right), the block matrix [[even, -odd], [odd, even]] multiplies as even + i odd does.
        rows = np.concatenate([even, -odd], axis=3), np.concatenate([odd, even], axis=3)
        tensors.append(np.real_if_close(np.concatenate(rows)))
    tensors[0] = tensors[0][:1]
    tensors[-1] = tensors[-1][..., :1]
    return tensors
