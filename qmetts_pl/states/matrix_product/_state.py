"""A matrix-product state of the logical qubits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models import BasisState
from ...stabilizer import Pauli
from ._line import Line
from ._operators import letter_matrix, phase
from ._order import extent, on_line
from ._tensors import Train, Truncation, compress, dominant_columns

#: The rows are the states of the bits 0 and 1.
_BASIS_VECTORS: dict[str, NDArray] = {
    "z": np.eye(2),
    "x": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "y": np.array([[1, 1j], [1, -1j]]) / np.sqrt(2),
}


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """A state as one tensor (left, 2, right) for each position on a line.

    `order` holds the logical qubit at each position; qubit q is bit q of a vector's index. The methods
    take tensors in any gauge, and the states that they return are normalized.
    """

    tensors: Sequence[NDArray]
    order: tuple[int, ...]

    @classmethod
    def from_basis_state(cls, state: BasisState, order: Sequence[int]) -> MatrixProductState:
        vectors = _BASIS_VECTORS[state.basis]
        return cls([vectors[state.bits[-1 - qubit]].reshape(1, 2, 1) for qubit in order], tuple(order))

    @classmethod
    def from_vector(cls, vector: NDArray, order: Sequence[int], cutoff: float = 0.0) -> MatrixProductState:
        """The normalized vector, less a weight of at most `cutoff` at each bond."""
        axes = [len(order) - 1 - qubit for qubit in order]
        rest, tensors = np.reshape(vector, (2,) * len(order)).transpose(axes).reshape(-1, 1), []
        for _ in order:
            # From the right: (bits to the left, bit right) → (bits to the left, kept) @ (kept, bit right)
            matrix = rest.reshape(-1, 2 * rest.shape[1])
            isometry = dominant_columns(matrix.T, cutoff)
            tensors.append(isometry.T.reshape(isometry.shape[1], 2, -1))
            rest = matrix @ isometry.conj()
        if tensors:
            tensors[-1] = tensors[-1] * (rest[0, 0] / abs(rest[0, 0]))
        return cls(tensors[::-1], tuple(order))

    @classmethod
    def from_train(cls, train: Train, order: Sequence[int]) -> MatrixProductState:
        return cls([tensor[:, :, 0] for tensor in train.tensors], tuple(order))

    @property
    def bond(self) -> int:
        """The largest bond dimension."""
        return max((len(tensor) for tensor in self.tensors), default=1)

    def to_vector(self) -> NDArray:
        vector = np.ones((1, 1))
        for tensor in self.tensors:
            # (bits so far, left) @ (left, bit right)
            vector = vector.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
        return vector.reshape((2,) * len(self.order)).transpose(np.argsort(self.order)[::-1]).ravel()

    def truncated(self, max_bond: int) -> MatrixProductState:
        """The state cut to its `max_bond` largest Schmidt values at each bond."""
        train = compress([tensor[:, :, None] for tensor in self.tensors], Truncation(0.0, max_bond))
        return self.from_train(train, self.order)

    def apply(self, gates: Iterable[tuple[int, NDArray]], cutoff: float) -> MatrixProductState:
        """The state after 4 × 4 unitaries, each on a position (its high bit) and the next one."""
        line = Line.normalized(self.tensors, Truncation(cutoff))
        for position, matrix in gates:
            line.apply_matrix(matrix, (position, position + 1))
        return MatrixProductState(line.tensors, self.order)

    def collapse(self, basis: str, rng: np.random.Generator) -> BasisState:
        """The outcome of measuring every qubit in a basis."""
        turned = [_BASIS_VECTORS[basis].conj() @ tensor for tensor in self.tensors]
        (outcome,) = Line.normalized(turned, Truncation(0.0)).sample(1, rng)
        return BasisState(basis, outcome[np.argsort(self.order)[::-1]].tolist())

    def overlap(self, other: MatrixProductState) -> complex:
        """⟨self|other⟩, for two states in the same order."""
        if self.order != other.order:
            raise ValueError("An overlap needs two matrix-product states with the qubits in the same order.")
        boundary = np.ones((1, 1))
        for bra, ket in zip(self.tensors, other.tensors, strict=True):
            boundary = _transfer(boundary, bra, ket)
        return boundary.item()

    def expectations(self, strings: Sequence[Pauli]) -> NDArray:
        """⟨P⟩ for each logical string. Each costs time in proportion to its length on the line."""
        lefts, rights = [np.ones((1, 1))], [np.ones((1, 1))]
        for first, last in zip(self.tensors, reversed(self.tensors), strict=True):
            lefts.append(_transfer(lefts[-1], first, first))
            rights.append(_transfer(rights[-1], last.T, last.T))
        values = []
        for string in on_line(strings, self.order):
            sites = extent(string.support)
            boundary = lefts[sites.start]
            for site in sites:
                tensor = self.tensors[site]
                boundary = _transfer(boundary, tensor, letter_matrix(string, site) @ tensor)
            values.append(phase(string) * np.sum(boundary * rights[-1 - sites.stop]))
        return np.real(np.array(values) / lefts[-1].item())


def _transfer(boundary: NDArray, bra: NDArray, ket: NDArray) -> NDArray:
    """Move the boundary (bra's bond, ket's bond) of an overlap past one site.

    ::

        ┌──────────┬── bra* ──
        │ boundary │    │ bit
        └──────────┴── ket ───
    """
    half = (boundary @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
    return bra.reshape(-1, bra.shape[2]).conj().T @ half
