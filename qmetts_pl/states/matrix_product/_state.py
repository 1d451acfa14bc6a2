"""A matrix-product state of the logical qubits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models import BasisState
from ...stabilizer import Gate, Pauli, conjugate
from ._arrangement import Arrangement
from ._line import Line
from ._operators import LETTERS, letter_at, phase
from ._order import extent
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

    With a `frame`, the tensors hold the state after those CNOTs. The methods still speak of the logical
    qubits, but for the Y basis, which no CNOT keeps: there they mean the frame's own.
    """

    tensors: Sequence[NDArray]
    order: tuple[int, ...]
    frame: tuple[Gate, ...] = ()

    @classmethod
    def from_basis_state(
        cls, state: BasisState, order: Sequence[int], frame: tuple[Gate, ...] = ()
    ) -> MatrixProductState:
        vectors, values = _BASIS_VECTORS[state.basis], framed_bits(state, frame)
        return cls([vectors[values[-1 - qubit]].reshape(1, 2, 1) for qubit in order], tuple(order), frame)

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
    def from_train(
        cls, train: Train, order: Sequence[int], frame: tuple[Gate, ...] = ()
    ) -> MatrixProductState:
        return cls([tensor[:, :, 0] for tensor in train.tensors], tuple(order), frame)

    @property
    def bond(self) -> int:
        """The largest bond dimension."""
        return max((len(tensor) for tensor in self.tensors), default=1)

    def to_vector(self) -> NDArray:
        vector: NDArray = np.ones((1, 1))
        for tensor in self.tensors:
            # (bits so far, left) @ (left, bit right)
            vector = vector.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
        vector = vector.reshape((2,) * len(self.order)).transpose(np.argsort(self.order)[::-1]).ravel()
        if not self.frame:
            return vector
        # The CNOTs map indices linearly, so the image of each single bit gives them all.
        images, singles = np.zeros(1, int), [Pauli(1 << qubit, 0) for qubit in range(len(self.order))]
        for flip in conjugate(singles, self.frame, len(self.order)):
            images = np.concatenate([images, images ^ flip.x])
        return vector[images]

    def truncated(self, max_bond: int) -> MatrixProductState:
        """The state cut to its `max_bond` largest Schmidt values at each bond."""
        train = compress([tensor[:, :, None] for tensor in self.tensors], Truncation(0.0, max_bond))
        return self.from_train(train, self.order, self.frame)

    def apply(self, gates: Iterable[tuple[int, NDArray]], cutoff: float) -> MatrixProductState:
        """The state after 4 × 4 unitaries, each on a position (its high bit) and the next one."""
        line = Line.normalized(self.tensors, Truncation(cutoff))
        for position, matrix in gates:
            line.apply_matrix(matrix, (position, position + 1))
        return replace(self, tensors=line.tensors)

    def collapses(self, basis: str, rng: np.random.Generator, shots: int) -> list[BasisState]:
        """The outcomes of measuring every qubit in a basis."""
        turned = [_BASIS_VECTORS[basis].conj() @ tensor for tensor in self.tensors]
        outcomes = Line.normalized(turned, Truncation(0.0)).sample(shots, rng)
        framed = (BasisState(basis, bits) for bits in outcomes[:, np.argsort(self.order)[::-1]].tolist())
        return [BasisState(basis, framed_bits(state, self.frame[::-1])) for state in framed]

    def overlap(self, other: MatrixProductState) -> complex:
        """⟨self|other⟩, for two states in the same frame and order."""
        if (self.frame, self.order) != (other.frame, other.order):
            raise ValueError("An overlap needs two matrix-product states in the same frame and order.")
        boundary = np.ones((1, 1))
        for bra, ket in zip(self.tensors, other.tensors, strict=True):
            boundary = _transfer(boundary, bra, ket)
        return boundary.item()

    def place(self, strings: Sequence[Pauli]) -> Sequence[Pauli]:
        """Logical strings as they act on the tensors, with bit p of their masks for position p."""
        return _placed(Arrangement(self.frame, self.order), tuple(strings))

    def expectations(self, strings: Sequence[Pauli]) -> NDArray:
        """⟨P⟩ for each logical string. Each costs its length on the line, less a shared beginning."""
        lefts, rights = [np.ones((1, 1))], [np.ones((1, 1))]
        for first, last in zip(self.tensors, reversed(self.tensors), strict=True):
            lefts.append(_transfer(lefts[-1], first, first))
            rights.append(_transfer(rights[-1], last.T, last.T))
        ket = cache(
            lambda site, letter: LETTERS[letter] @ self.tensors[site] if letter else self.tensors[site]
        )
        values, boundaries = np.zeros(len(strings), complex), lefts[:1]
        for walk in _walks(Arrangement(self.frame, self.order), tuple(strings)):
            boundaries = boundaries[: walk.shared + 1] if walk.shared else [lefts[walk.start]]
            for site, letter in enumerate(walk.letters[walk.shared :], walk.start + walk.shared):
                boundaries.append(_transfer(boundaries[-1], self.tensors[site], ket(site, letter)))
            right = rights[-1 - walk.start - len(walk.letters)]
            values[walk.number] = walk.phase * (boundaries[-1].ravel() @ right.ravel())
        return np.real(values / lefts[-1].item())


def framed_bits(state: BasisState, frame: Sequence[Gate]) -> list[int]:
    """The state's bits after the CNOTs. In the X basis, a CNOT flips its control by its target."""
    values = list(state.bits)
    for gate in frame if state.basis != "y" else ():
        source, flipped = gate.qubits if state.basis == "z" else gate.qubits[::-1]
        values[-1 - flipped] ^= values[-1 - source]
    return values


class _Walk(NamedTuple):
    """A string from its first position on. It shares its first letters with the walk before it."""

    start: int
    letters: tuple[int, ...]
    number: int
    phase: complex
    shared: int = 0


# A run asks each of its states for the same few lists of strings.
@lru_cache(maxsize=16)
def _placed(arrangement: Arrangement, strings: tuple[Pauli, ...]) -> Sequence[Pauli]:
    return arrangement.place(strings)


@lru_cache(maxsize=16)
def _walks(arrangement: Arrangement, strings: tuple[Pauli, ...]) -> Sequence[_Walk]:
    walks = []
    for number, string in enumerate(_placed(arrangement, strings)):
        sites = extent(string.support)
        walks.append(_Walk(sites.start, tuple(letter_at(string, n) for n in sites), number, phase(string)))
    walks.sort()
    for n, (before, walk) in enumerate(pairwise(list(walks)), 1):
        if before.start == walk.start:
            same = takewhile(lambda pair: pair[0] == pair[1], zip(before.letters, walk.letters, strict=False))
            walks[n] = walk._replace(shared=len(list(same)))
    return walks


def _transfer(boundary: NDArray, bra: NDArray, ket: NDArray) -> NDArray:
    """Move the boundary (bra's bond, ket's bond) of an overlap past one site.

    ::

        ┌──────────┬── bra* ──
        │ boundary │    │ bit
        └──────────┴── ket ───
    """
    half = (boundary @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
    return bra.reshape(-1, bra.shape[2]).conj().T @ half
