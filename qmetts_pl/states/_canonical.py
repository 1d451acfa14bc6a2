"""The exact ensembles of a fixed particle number, from that of the Z basis.

Each Z state lies in one sector, and so does its METTS. A state of another basis counts with its part in the
sector. That part is put together from the sector's own METTS, since in the cold it may be far below the
rounding of the whole.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, namespace
from ._operators import to_z_basis


class ExactEnsemble(NamedTuple):
    """The exact METTS of a whole basis as rows, and the logarithms of their probabilities Prob_i."""

    states: Array
    log_weights: Array

    @property
    def weights(self) -> Array:
        return namespace(self.log_weights).exp(self.log_weights)


def in_sector(whole: ExactEnsemble, inside: NDArray[np.bool_], basis: str) -> ExactEnsemble:
    """`whole` is the ensemble of the Z basis. States outside the sector keep their rows, with no weight."""
    xp, rows = namespace(whole), np.flatnonzero(inside)
    logs = whole.log_weights[rows] - whole.log_weights[rows].max()
    logs = logs - xp.log(xp.exp(logs).sum())
    if basis == "z":
        return ExactEnsemble(whole.states, xp.where(inside, logs[np.cumsum(inside) - 1], -np.inf))
    overlaps = to_z_basis(np.eye(len(inside)), basis)[:, rows]
    states, weights = within(overlaps * xp.exp(logs / 2) @ whole.states[rows], inside)
    return ExactEnsemble(states, xp.log(xp.maximum(weights, 1e-300)))


def within(vectors: Array, inside: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The normalized part of each row in the sector, and its weight. With none, some state of the sector."""
    xp, parts = namespace(vectors), vectors * inside
    weights = (parts.conj() * parts).real.sum(-1, keepdims=True)
    units = parts / xp.sqrt(xp.where(weights > 0, weights, 1.0))
    return xp.where(weights > 0, units, np.arange(len(inside)) == inside.argmax()), weights[..., 0]
