"""Means and variances in the ensemble U U†, where U is a train with the legs (left, row, column, right)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....stabilizer import Pauli
from .._operators import Term, letter_matrix, phase
from .._order import extent
from .._tensors import Train, Truncation, compress, product

_IDENTITY = Pauli(0, 0)
#: A sum is exact, so only rounding errors are cut from it.
_EXACT = Truncation(1e-26)
#: The slopes of a variance are differences of means, so their states are cut this much finer than U.
_SLOPE_MARGIN = 100


def expectations(root: Train, strings: Sequence[Pauli]) -> NDArray:
    """⟨P⟩ for each string, in one sweep. Strings that begin alike share the work on that part.

    ┌── U ──
    │   │ ╲        The boundary moves past one site. Since U is right-canonical,
    │   P  │       a string's mean is the trace of the boundary at its last site.
    │   │ ╱
    └── U* ─
    """
    values = np.array([string.sign for string in strings], float)
    boundaries = {_IDENTITY: np.ones((1, 1))}
    for site, (tensor, present) in enumerate(zip(root.tensors, _by_site(strings, root), strict=True)):
        left, rows, _, right = tensor.shape
        bra, moved = tensor.reshape(-1, right).conj().T, {}
        for head in {_IDENTITY, *(_head(strings[n], site + 1) for n in present)}:
            ket = (boundaries[_head(head, site)] @ tensor.reshape(left, -1)).reshape(left, rows, -1)
            moved[head] = bra @ (letter_matrix(head, site) @ ket).reshape(-1, right)
        boundaries = moved
        for n in present:
            if not strings[n].support >> site + 1:
                values[n] = (phase(strings[n]) * np.trace(boundaries[strings[n].unsigned])).real
    return values


def variance(root: Train, terms: Sequence[Term], mean: float) -> float:
    """‖(A - mean) U‖² / ‖U‖², where A is a sum of strings other than the identity. Nothing is truncated.

    ┌─ a ── U ── b
    │       s ╲
    ├─ w ── A ─│─ v
    │       r  c
    ├─ w'── A*─│─ v'
    │       s'╱
    └─ a'── U* ─ b'
    """
    if not terms:
        return 0.0
    deviation = _sum_operator(terms, -mean, root)
    boundary = np.ones((1, 1, 1, 1))  # a' w' w a
    for factor, tensor in zip(deviation.tensors, root.tensors, strict=True):
        block = np.tensordot(boundary, tensor, (3, 0))  # a' w' w s c b
        block = np.tensordot(block, factor, ((2, 3), (0, 2)))  # a' w' c b r v
        block = np.tensordot(block, factor.conj(), ((1, 4), (0, 1)))  # a' c b v s' v'
        # The factor 2 for each site keeps the boundary near 1 on a line of any length.
        boundary = 2 * np.tensordot(block, tensor.conj(), ((0, 4, 1), (0, 1, 2))).T  # b' v' v b
    scale = math.exp(2 * deviation.log_norm - len(root.tensors) * math.log(2))
    return max(0.0, boundary.item().real * scale)


def variance_slopes(
    root: Train, terms: Sequence[Term], strings: Sequence[Pauli], truncation: Truncation
) -> tuple[NDArray, NDArray]:
    """The derivatives of Var A by the coefficient of each string P: in βK, and in A. A must commute with K.

    With D = A - ⟨A⟩, they are ⟨D²⟩⟨P⟩ - ⟨D P D⟩ and ⟨P D + D P⟩. Up to its norm, the state (1 + t D) U
    has the mean ⟨P⟩ + t ⟨P D + D P⟩ + t² ⟨D P D⟩, so two values of t give both.
    """
    if not terms:
        return np.zeros(len(strings)), np.zeros(len(strings))
    coefficients, own = np.array([c for c, _ in terms]), [string for _, string in terms]
    mean, means = coefficients @ expectations(root, own), expectations(root, strings)
    size = float(np.linalg.norm(coefficients))
    finer = Truncation(truncation.cutoff / _SLOPE_MARGIN, truncation.max_bond and 2 * truncation.max_bond)
    changes = []
    for t in (1 / size, -1 / size):
        tilt = _sum_operator([(t * c, string) for c, string in terms], 1 - t * mean, root)
        tilted = product(tilt, root, finer)
        changes.append(
            math.exp(2 * (tilted.log_norm - root.log_norm)) * (expectations(tilted, strings) - means)
        )
    return -(changes[0] + changes[1]) * size**2 / 2, (changes[0] - changes[1]) * size / 2


def _sum_operator(terms: Sequence[Term], constant: float, like: Train) -> Train:
    """A bond tells which part of a string lies to its left. Compression then finds the sum's true rank."""
    strings = [string for _, string in terms]
    dtype = complex if any(string.y_count % 2 for string in strings) else float
    finished, before, tensors = 1, {_IDENTITY: 0}, []
    for site, present in enumerate(_by_site(strings, like)):
        going_on = [_head(strings[n], site + 1) for n in present if strings[n].support >> site + 1]
        after = {_IDENTITY: 0} | {head: n for n, head in enumerate(dict.fromkeys(going_on), 2)}
        tensor = np.zeros((len(before) + 1, 2, 2, len(after) + 1), dtype)
        tensor[finished, :, :, finished] = np.eye(2)
        for head, state in after.items():
            tensor[before[_head(head, site)], :, :, state] = letter_matrix(head, site)
        for coefficient, string in (terms[n] for n in present if not strings[n].support >> site + 1):
            letter = coefficient * phase(string) * letter_matrix(string, site)
            tensor[before[_head(string, site)], :, :, finished] += letter
        tensors.append(tensor)
        before = after
    tensors[0][0, :, :, finished] += constant * np.eye(2)
    tensors[0] = tensors[0][:1]
    tensors[-1] = tensors[-1][..., finished:]
    return compress(tensors, _EXACT)


def _head(string: Pauli, sites: int) -> Pauli:
    """The letters on the first sites."""
    return Pauli(string.x % (1 << sites), string.z % (1 << sites))


def _by_site(strings: Sequence[Pauli], line: Train) -> list[list[int]]:
    """For each site, the numbers of the strings that lie on it or pass over it."""
    present: list[list[int]] = [[] for _ in line.tensors]
    for n, string in enumerate(strings):
        for site in extent(string.support):
            present[site].append(n)
    return present
