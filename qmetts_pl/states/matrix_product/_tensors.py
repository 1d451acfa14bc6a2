"""Truncation and products of tensor trains, which serve states and operators alike.

A tensor has the axes (left, row, column, right); a state is an operator with one column.

             row
              │
      left ── T ── right
              │
            column

In the comments, `(a, b c)` is a matrix whose rows are the leg a, and whose columns are the legs b and c.
U. Schollwöck, Ann. Phys. 326, 96 (2011), reviews the canonical forms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._checks import real, whole
from ._decompositions import eigh, svd

#: The eigenvalues of M M† carry rounding errors near 1e-16 each. Finer cutoffs need the slower SVD.
_GRAM_RESOLUTION = 5e-15
#: Weights below this are rounding errors of the SVD itself.
_SVD_RESOLUTION = 1e-30


@dataclass(frozen=True)
class Truncation:
    """The share of the squared norm that one cut may discard, and the most states that it may keep."""

    cutoff: float
    max_bond: int | None = None


def read_truncation(cutoff: float, max_bond: int) -> Truncation:
    if real("cutoff", cutoff, minimum=0) >= 1:
        raise ValueError(f"cutoff is a share of a state's weight and must be below 1, but is {cutoff}.")
    return Truncation(float(cutoff), whole("max_bond", max_bond))


@dataclass(frozen=True)
class Train:
    """exp(log_norm) times a right-canonical train of unit norm.

    `capped` tells that `max_bond` discarded more than the cutoff, here or in a factor of this train.
    """

    tensors: Sequence[NDArray]
    log_norm: float = 0.0
    capped: bool = False

    @property
    def bond(self) -> int:
        return max((len(tensor) for tensor in self.tensors), default=1)

    def adjoint(self) -> Train:
        return Train([t.conj().swapaxes(1, 2) for t in self.tensors], self.log_norm, self.capped)


def identity(sites: int) -> Train:
    return Train([np.eye(2).reshape(1, 2, 2, 1) / math.sqrt(2)] * sites, sites * math.log(2) / 2)


def dominant_columns(matrix: NDArray, cutoff: float) -> NDArray:
    """The fewest left singular vectors, largest first, that hold all but `cutoff` of the squared norm."""
    if cutoff >= _GRAM_RESOLUTION:
        weights, vectors = eigh(matrix @ matrix.conj().T)
        vectors = vectors[:, ::-1]
    else:
        wide = matrix.shape[1] > 2 * len(matrix)
        vectors, values, _ = svd(np.transpose(np.linalg.qr(matrix.T, "r")) if wide else matrix)
        weights = values[::-1] ** 2
    discarded = weights.cumsum()
    kept = np.count_nonzero(discarded > max(cutoff, _SVD_RESOLUTION) * discarded[-1])
    return vectors[:, : max(1, min(kept, matrix.shape[1]))]


def _split(matrix: NDArray, truncation: Truncation) -> tuple[NDArray, NDArray, float, bool]:
    """An isometry and a rest of unit norm, the logarithm of the norm, and whether `max_bond` cut in."""
    columns = dominant_columns(matrix, truncation.cutoff)
    isometry = np.ascontiguousarray(columns[:, : truncation.max_bond])
    rest = isometry.conj().T @ matrix
    norm = math.sqrt(np.vdot(rest, rest).real)
    return isometry, rest / norm, math.log(norm), isometry.shape != columns.shape


def _truncate_leftwards(tensors: list[NDArray], log_norm: float, truncation: Truncation) -> Train:
    """Cut each bond of a left-canonical train at its Schmidt values."""
    rest, capped = np.ones((1, 1)), False
    for site in reversed(range(len(tensors))):
        left, rows, columns, right = tensors[site].shape
        # (left row column, right) @ (right, kept) → (row column kept, left)
        matrix = (tensors[site].reshape(-1, right) @ rest.T).reshape(left, -1).T
        isometry, rest, log, cut = _split(matrix, truncation)
        tensors[site] = np.ascontiguousarray(isometry.T).reshape(len(rest), rows, columns, -1)
        log_norm, capped = log_norm + log, capped or cut
    if tensors:
        tensors[0] = tensors[0] * rest[0, 0]
    return Train(tensors, log_norm, capped)


def compress(tensors: Sequence[NDArray], truncation: Truncation, log_norm: float = 0.0) -> Train:
    """exp(log_norm) times any train that is not zero, in canonical form and truncated."""
    rest, isometries = np.ones((1, 1)), []
    for tensor in tensors:
        left, rows, columns, right = tensor.shape
        # (bond, left) @ (left, row column right) → (bond row column, right)
        isometry, rest = np.linalg.qr((rest @ tensor.reshape(left, -1)).reshape(-1, right))
        norm = math.sqrt(np.vdot(rest, rest).real)
        if not 0 < norm < math.inf:
            raise ValueError("A matrix-product state must be finite and not zero.")
        rest, log_norm = rest / norm, log_norm + math.log(norm)
        isometries.append(isometry.reshape(-1, rows, columns, len(rest)))
    if isometries:
        isometries[-1] = isometries[-1] * rest[0, 0]
    return _truncate_leftwards(isometries, log_norm, truncation)


def zipped(rest: NDArray, upper: NDArray, lower: NDArray) -> NDArray:
    """One more site of a product, as the matrix (bond row column, upper_right right).

    ::

                                     row
                ┌──────┐              │
                │      ├─ upper_left ─ upper ── upper_right
        bond ───┤ rest │              │ middle
                │      ├──── left ─── lower ── right
                └──────┘              │
                                   column
    """
    bond, (_, rows, _, upper_right), (left, _, columns, right) = len(rest), upper.shape, lower.shape
    # → [bond] (upper_left middle, column right)
    block = (rest.reshape(-1, left) @ lower.reshape(left, -1)).reshape(bond, -1, columns * right)
    # → [bond] (row upper_right, column right)
    block = upper.transpose(1, 3, 0, 2).reshape(rows * upper_right, -1) @ block
    block = block.reshape(bond * rows, upper_right, columns, right).swapaxes(1, 2)
    return block.reshape(bond * rows * columns, -1)


def product(operator: Train, operand: Train, truncation: Truncation) -> Train:
    """The truncated product, by the zip-up of Stoudenmire and White, New J. Phys. 12, 055026 (2010).

    A sweep to the right contracts and truncates site by site, so that the product of the two bonds is never
    decomposed. It overestimates the bonds, and a sweep back cuts them to size.
    """
    roomy = Truncation(truncation.cutoff, truncation.max_bond and 2 * truncation.max_bond)
    rest, isometries = np.ones((1, 1)), []
    log_norm, capped = operator.log_norm + operand.log_norm, operator.capped or operand.capped
    for upper, lower in zip(operator.tensors, operand.tensors, strict=True):
        shape = len(rest), upper.shape[1], lower.shape[2], -1
        isometry, rest, log, cut = _split(zipped(rest, upper, lower), roomy)
        isometries.append(isometry.reshape(shape))
        log_norm, capped = log_norm + log, capped or cut
    if isometries:
        isometries[-1] = isometries[-1] * rest[0, 0]
    train = _truncate_leftwards(isometries, log_norm, truncation)
    return Train(train.tensors, train.log_norm, capped or train.capped)
