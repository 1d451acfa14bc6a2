"""⟨A²⟩ for a sum A of logical strings, as the squared norm of A|ψ⟩."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from ..stabilizer import Pauli
from ._logical import LogicalState
from ._operators import Action, act
from .matrix_product import MatrixProductState
from .matrix_product._operators import letter_matrix, phase
from .matrix_product._order import extent

#: About a second, in multiplications.
_MOST_WORK = 4e9
#: The channels of an operator's bond in which no string has begun, and in which one has ended.
_BEFORE, _AFTER = -1, -2


def second_moment(state: LogicalState, strings: Sequence[Pauli], coefficients: Floats) -> float:
    """In a normalized state. NaN for a matrix product whose bonds make it too costly."""
    if not isinstance(state, MatrixProductState):
        vector = np.asarray(state)
        images = (c * act(Action.of([s]), vector)[0] for c, s in zip(coefficients, strings, strict=True))
        return float(np.linalg.norm(sum(images, np.zeros(1))) ** 2)
    operator = _sum_operator(state.place(strings), coefficients, len(state.order))
    pairs = list(zip(operator, state.tensors, strict=True))
    if sum(4.0 * (len(upper) * len(tensor)) ** 3 for upper, tensor in pairs) > _MOST_WORK:
        return math.nan
    boundary = np.ones((1, 1))
    for upper, tensor in pairs:
        # upper (a, out, in, b) on tensor (l, in, r) gives (a l, out, b r).
        image = np.tensordot(upper, tensor, (2, 1)).transpose(0, 3, 1, 2, 4).reshape(len(boundary), -1)
        boundary = image.reshape(2 * len(image), -1).conj().T @ (boundary @ image).reshape(2 * len(image), -1)
    return float(boundary.real.item())


def _sum_operator(strings: Sequence[Pauli], coefficients: Floats, sites: int) -> list[NDArray]:
    """Tensors (left, row, column, right), in whose bonds each string that crosses has its own channel."""
    channels = [{_BEFORE: 0}, *({_BEFORE: 0, _AFTER: 1} for _ in range(sites - 1)), {_AFTER: 0}]
    entries = [(site, idle, idle, np.eye(2)) for site in range(sites) for idle in (_BEFORE, _AFTER)]
    for number, (coefficient, string) in enumerate(zip(coefficients, strings, strict=True)):
        covered = extent(string.support or 1)
        for site in covered:
            first, last = site == covered[0], site == covered[-1]
            right = _AFTER if last else number
            channels[site + 1].setdefault(right, len(channels[site + 1]))
            factor = coefficient * phase(string) if first else 1
            entries.append((site, _BEFORE if first else number, right, factor * letter_matrix(string, site)))
    tensors = [np.zeros((len(channels[n]), 2, 2, len(channels[n + 1])), complex) for n in range(sites)]
    for site, left, right, matrix in entries:
        if left in channels[site] and right in channels[site + 1]:
            tensors[site][channels[site][left], :, :, channels[site + 1][right]] += matrix
    return [np.real_if_close(tensor) for tensor in tensors]
