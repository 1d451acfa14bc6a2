"""The product of `_tensors.py` at about half the cost, for cutoffs far above rounding.

The sweep to the right needs only a subspace that holds the weight, and no Schmidt values. A pivoted Cholesky
factor of the Gram matrix gives one several times faster than its eigenvectors do (H. Harbrecht, M. Peters and
R. Schneider, Appl. Numer. Math. 62, 428, 2012). The sweep back then decomposes the smaller side of each site.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from ._decompositions import eigh
from ._tensors import Train, Truncation, product, zipped

#: The sweep back divides by Schmidt values, whose squares must stay far above rounding.
_FINEST_CUTOFF = 1e-12
#: Single precision halves the time of blocks with this many columns. A Gram matrix errs in proportion to each
#: row's own length, and most rows are short, so it resolves these cutoffs.
_SINGLE_COLUMNS, _SINGLE_CUTOFF = 256, 1e-7
#: LAPACK works in blocks of this many columns, if it is given the room.
_BLOCK = 32


def quick_product(operator: Train, operand: Train, truncation: Truncation, margin: float = 1) -> Train:
    """The truncated product, right-canonical and in double precision.

    The sweep to the right weighs the sites ahead by the operator alone, and cuts `margin` times finer. An
    operator that is far from the identity needs that.
    """
    if truncation.cutoff < _FINEST_CUTOFF or not operand.tensors:
        return product(operator, operand, truncation)
    single = truncation.cutoff / margin >= _SINGLE_CUTOFF and operator.bond * operand.bond >= _SINGLE_COLUMNS
    real = all(tensor.dtype.kind == "f" for tensor in (*operator.tensors, *operand.tensors))
    dtype = np.result_type(np.float32 if single else np.float64, np.float32 if real else np.complex64)
    rest, isometries = np.ones((1, 1), dtype), []
    log_norm, capped = operator.log_norm + operand.log_norm, operator.capped or operand.capped
    most = truncation.max_bond and 3 * truncation.max_bond
    for upper, lower in zip(operator.tensors, operand.tensors, strict=True):
        block = zipped(rest, upper.astype(dtype, copy=False), lower.astype(dtype, copy=False))
        columns, norm = _heavy_subspace(block, max(truncation.cutoff / margin, _FINEST_CUTOFF))
        isometry = columns[:, :most]
        isometries.append(isometry.reshape(len(rest), upper.shape[1], lower.shape[2], -1))
        rest = (isometry.conj().T / norm) @ block
        log_norm, capped = log_norm + math.log(norm), capped or isometry.shape != columns.shape
    return _truncate_leftwards(Train(isometries, log_norm, capped), rest, truncation)


def _heavy_subspace(block: NDArray, cutoff: float) -> tuple[NDArray, float]:
    """Orthonormal columns that hold all but `cutoff` of the block's squared norm, and that norm."""
    cholesky, householder, orthonormal = _lapack(block.dtype)
    gram = block @ block.conj().T
    weight = float(gram.trace().real)
    if not 0 < weight < math.inf:
        raise ValueError("A matrix-product state must be finite and not zero.")
    factor, pivots, rank, _ = cholesky(gram, tol=cutoff * weight / len(gram), lower=1)
    factor = factor[:, :rank] * _triangle(1 << len(gram).bit_length())[: len(gram), :rank]
    discarded = np.vecdot(factor.T, factor.T).real[::-1].cumsum()
    kept = max(1, min(np.count_nonzero(discarded > cutoff * weight), block.shape[1]))
    columns = np.empty((len(gram), kept), block.dtype, order="F")
    columns[pivots - 1] = factor[:, :kept]
    reflections, scales, *_ = householder(columns, lwork=_BLOCK * kept, overwrite_a=1)
    return orthonormal(reflections, scales, lwork=_BLOCK * kept, overwrite_a=1)[0], math.sqrt(weight)


def _truncate_leftwards(train: Train, rest: NDArray, truncation: Truncation) -> Train:
    """Cut each bond of a left-canonical train, which ends in the number `rest`, at its Schmidt values."""
    tensors, log_norm, capped = list(train.tensors), train.log_norm, train.capped
    rest = rest.astype(np.result_type(rest, float))
    for site in reversed(range(len(tensors))):
        left, rows, columns, right = tensors[site].shape
        # (left row column, right) @ (right, kept) → (left, row column kept) = U S V†
        matrix = (tensors[site].reshape(-1, right) @ rest).reshape(left, -1)
        weights, vectors = eigh(matrix @ matrix.conj().T)
        discarded = weights.cumsum()
        needed = int(np.count_nonzero(discarded > truncation.cutoff * discarded[-1])) or 1
        kept = min(needed, truncation.max_bond or needed)
        values, vectors = np.sqrt(weights[-kept:][::-1]), vectors[:, -kept:][:, ::-1]
        tensors[site] = ((vectors.conj() / values).T @ matrix).reshape(kept, rows, columns, -1)
        norm = math.sqrt(values @ values)
        rest, log_norm, capped = vectors * (values / norm), log_norm + math.log(norm), capped or kept < needed
    tensors[0] = tensors[0] * rest[0, 0]
    return Train(tensors, log_norm, capped)


@cache
def _lapack(dtype: np.dtype) -> Sequence[Any]:
    return get_lapack_funcs(("pstrf", "geqrf", "orgqr"), dtype=dtype)


@cache
def _triangle(size: int) -> NDArray:
    return np.tri(size, dtype=bool)
