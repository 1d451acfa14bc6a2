"""Decompositions that do not end a long run when LAPACK's fast driver fails to converge.

NumPy divides and conquers, which fails on rare matrices, at times by returning NaN. QR iteration is several
times slower and takes over there. Like NumPy's, these functions take one matrix or a stack of them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray


def eigh(matrices: NDArray) -> tuple[NDArray, ...]:
    """The rising eigenvalues of a Hermitian matrix, and its eigenvectors as columns."""
    return _decompose(matrices, np.linalg.eigh, partial(scipy.linalg.eigh, driver="ev"))


def svd(matrices: NDArray) -> tuple[NDArray, ...]:
    """U, the falling singular values and V†, with as many vectors as values."""
    fast = partial(np.linalg.svd, full_matrices=False)
    return _decompose(matrices, fast, partial(scipy.linalg.svd, full_matrices=False, lapack_driver="gesvd"))


def _decompose(matrices: NDArray, fast: Callable[..., Any], safe: Callable[..., Any]) -> tuple[NDArray, ...]:
    try:
        factors = fast(matrices)
        # One NaN spoils a sum of squares, which costs less than testing each entry.
        if all(np.vdot(factor, factor).real < np.inf for factor in factors):
            return factors
    except np.linalg.LinAlgError:
        pass
    each = [safe(matrix) for matrix in matrices.reshape(-1, *matrices.shape[-2:])]
    return tuple(np.reshape(part, (*matrices.shape[:-2], *part[0].shape)) for part in zip(*each, strict=True))
