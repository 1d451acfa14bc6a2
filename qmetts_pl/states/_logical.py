"""A state of the logical qubits, whether it is held as a vector or as a matrix product."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .._arrays import Array, Floats
from .._memory import require_memory
from ..models import BasisState, state_at
from ..stabilizer import Pauli
from ._operators import Action, act, from_z_basis
from .matrix_product import MatrixProductState

LogicalState: TypeAlias = Array | MatrixProductState

#: The last contraction of a complex matrix-product state, and two reordered copies.
_BYTES_PER_AMPLITUDE = 48
#: Strings act on a vector in blocks of at most this many amplitudes in all.
_BLOCK_AMPLITUDES = 1 << 18


def as_vector(state: LogicalState, advice: str) -> Array:
    """The advice is for a vector that does not fit in memory."""
    if not isinstance(state, MatrixProductState):
        return state
    qubits = len(state.order)
    require_memory(_BYTES_PER_AMPLITUDE << qubits, f"A state vector of {qubits} qubits", advice)
    return state.to_vector()


def expectations(state: LogicalState, strings: Sequence[Pauli]) -> Floats:
    """⟨P⟩ for each logical string, in a state that is normalized and not traced."""
    if isinstance(state, MatrixProductState):
        return state.expectations(strings)
    vector, size = np.asarray(state), max(1, _BLOCK_AMPLITUDES // len(state))
    blocks = (Action.of(strings[start : start + size]) for start in range(0, len(strings), size))
    return np.concatenate([np.zeros(0), *((act(block, vector) @ vector.conj()).real for block in blocks)])


def collapses(state: LogicalState, basis: str, rng: np.random.Generator, shots: int) -> list[BasisState]:
    """The outcomes of measuring the state in a physical basis."""
    if isinstance(state, MatrixProductState):
        return state.collapses(basis, rng, shots)
    weights = np.abs(from_z_basis(np.asarray(state), basis)) ** 2
    outcomes = rng.choice(len(weights), shots, p=weights / weights.sum())
    return [state_at(basis, index, len(weights).bit_length() - 1) for index in outcomes.tolist()]
