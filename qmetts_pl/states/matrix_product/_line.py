"""Qubits on a line, as a matrix-product state that gates change in place.

The tensors to the left of the centre are left-canonical and those to its right are right-canonical, so a
cut at the centre discards exactly the weight that it measures (G. Vidal, Phys. Rev. Lett. 91, 147902, 2003).
A gate on distant qubits acts as a matrix-product operator across the qubits between them.

In the comments, `(a, b c)` is a matrix whose rows are the leg a, and whose columns are the legs b and c.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ._tensors import Truncation, dominant_columns

#: Shots are drawn in blocks of this many, which bounds the memory of their boundary vectors.
_SHOT_BLOCK = 4096
#: Splitting a gate into one tensor for each qubit drops only rounding errors.
_GATE_CUTOFF = 1e-28
#: A loaded tensor counts as canonical if its rows are orthonormal to within this.
_CANONICAL = 1e-9


class Line:
    """A normalized state with one tensor (left, 2, right) for each position."""

    def __init__(self, tensors: Sequence[NDArray], truncation: Truncation, centre: int = 0) -> None:
        self.tensors, self._centre = list(tensors), centre
        self._truncation = truncation

    @classmethod
    def normalized(cls, tensors: Sequence[NDArray], truncation: Truncation) -> Line:
        """The line of tensors in any gauge and of any norm."""
        line = cls(tensors, truncation, centre=len(tensors) - 1)
        if not all(np.isfinite(tensor).all() for tensor in tensors):
            raise ValueError("A state that is loaded must be finite.")
        while line._centre and line._pass_canonical():
            pass
        for position in reversed(range(line._centre + 1)):
            line._move_centre(position)
            if not (norm := np.linalg.norm(line.tensors[position])):
                raise ValueError("A state that is loaded must not be zero.")
            line.tensors[position] = line.tensors[position] / norm
        return line

    def _pass_canonical(self) -> bool:
        """Move the centre left at no cost if its tensor is right-canonical, but for a padding of zeros."""
        here, tensor = self._centre, self.tensors[self._centre]
        rows = tensor.reshape(len(tensor), -1)
        excess = rows @ rows.conj().T.astype(np.result_type(rows, float), copy=False)
        bond = round(min(excess.trace().real, len(rows)))
        excess[:bond, :bond] -= np.eye(bond)
        if not bond or np.vdot(excess, excess).real > _CANONICAL**2 or rows[bond:].any():
            return False
        self.tensors[here - 1 : here + 1] = self.tensors[here - 1][:, :, :bond], tensor[:bond]
        self._centre -= 1
        return True

    def copy(self) -> Line:
        return Line(self.tensors, self._truncation, self._centre)

    def apply_matrix(self, matrix: NDArray, positions: Sequence[int]) -> None:
        """Apply a unitary, whose highest bit is the first of the positions."""
        if len(positions) == 1:
            self.tensors[positions[0]] = matrix @ self.tensors[positions[0]]
            return
        count, ranks = len(positions), np.argsort(positions)
        gate = matrix.reshape((2,) * 2 * count)
        if count == 2 and abs(positions[0] - positions[1]) == 1:
            self._apply_to_pair(gate.transpose(*ranks, *(ranks + 2)).reshape(4, 4), min(positions))
            return
        # With the legs (out in) of each qubit side by side, one qubit after another is split off.
        rest, factors = gate.transpose([a for rank in ranks for a in (rank, rank + count)]).reshape(1, -1), {}
        for position in sorted(positions)[:-1]:
            rows = rest.reshape(4 * len(rest), -1)
            isometry = dominant_columns(rows, _GATE_CUTOFF)
            factors[position], rest = isometry.reshape(len(rest), 2, 2, -1), isometry.conj().T @ rows
        self._apply_operator({**factors, max(positions): rest.reshape(-1, 2, 2, 1)})

    def apply_rotation(self, angle: float, letters: Mapping[int, NDArray]) -> None:
        """Apply exp(-i angle P / 2), where P has these Pauli matrices at two or more positions."""
        factors = {}
        for position, letter in letters.items():
            factors[position] = np.zeros((2, 2, 2, 2), complex)
            factors[position][0, :, :, 0], factors[position][1, :, :, 1] = np.eye(2), letter
        first, last = min(letters), max(letters)
        factors[first] = (np.cos(angle / 2) * factors[first][0] - 1j * np.sin(angle / 2) * factors[first][1])[
            None
        ]
        factors[last] = factors[last].sum(axis=3, keepdims=True)
        self._apply_operator(factors)

    def select_zero(self, position: int) -> float:
        """Keep the part in which a qubit is 0, and return its weight."""
        self._move_centre(position)
        kept = self.tensors[position] * np.array([[1], [0]])
        if weight := float(np.vdot(kept, kept).real):
            self.tensors[position] = kept / weight**0.5
        return weight

    def sample(self, shots: int, rng: np.random.Generator) -> NDArray:
        """A row of bits for each shot, each bit drawn given those to its left.

        This is the perfect sampling of Ferris and Vidal, Phys. Rev. B 85, 165146 (2012).
        """
        self._move_centre(0)
        if shots == 1:
            return self._sample_once(rng.random(len(self.tensors)).tolist())
        outcomes = np.empty((shots, len(self.tensors)), np.int64)
        for start in range(0, shots, _SHOT_BLOCK):
            block = outcomes[start : start + _SHOT_BLOCK]
            rows, boundary = np.arange(len(block)), np.ones((len(block), 1))
            draws = rng.random((len(self.tensors), len(block)))
            for position, tensor in enumerate(self.tensors):
                # (shot, left) @ (left, bit right) → [shot, bit, right]
                branches = (boundary @ tensor.reshape(len(tensor), -1)).reshape(len(block), 2, -1)
                weights = np.vecdot(branches, branches).real
                block[:, position] = draws[position] >= weights[:, 0] / (weights[:, 0] + weights[:, 1])
                taken = rows, block[:, position]
                boundary = branches[taken] / np.sqrt(weights[taken])[:, None]
        return outcomes

    def _sample_once(self, draws: Sequence[float]) -> NDArray:
        """The same with plain numbers, four times faster. A large model takes one shot of most circuits."""
        boundary, outcome = np.ones(1), []
        for tensor, draw in zip(self.tensors, draws, strict=True):
            branches = (boundary @ tensor.reshape(len(tensor), -1)).reshape(2, -1)
            weights = np.vecdot(branches, branches).real.tolist()
            outcome.append(bit := int(draw >= weights[0] / (weights[0] + weights[1])))
            boundary = branches[bit] / weights[bit] ** 0.5
        return np.array([outcome], np.int64)

    def probabilities(self, positions: Sequence[int]) -> NDArray:
        """The distribution of the bits at these positions, the first of them highest."""
        self._move_centre(min(positions))
        # For each outcome so far, a factor F of the density matrix F† F on the open bond.
        factors = np.eye(len(self.tensors[self._centre]))[None]
        for position in range(min(positions), max(positions) + 1):
            left, _, right = self.tensors[position].shape
            # [outcome] (inner, left) @ (left, bit right) → [outcome, inner, bit, right]
            grown = (factors @ self.tensors[position].reshape(left, -1)).reshape(len(factors), -1, 2, right)
            if position in positions:
                factors = grown.swapaxes(1, 2).reshape(2 * len(factors), -1, right)
            else:
                factors = np.linalg.qr(grown.reshape(len(factors), -1, right)).R
        weights = (abs(factors) ** 2).sum(axis=(1, 2)).reshape((2,) * len(positions))
        return weights.transpose(np.argsort(np.argsort(positions))).ravel()

    def _apply_to_pair(self, gate: NDArray, first: int) -> None:
        """Contract this, and cut it between the two qubits.

        ::

                   ┌┴────┴┐
                   │ gate │
                   └┬────┬┘
            left ── a ── b ── right
        """
        # The last bond cannot grow beyond 2, so it needs no cut, and the centre need not come for one.
        uncut = self._centre < first == len(self.tensors) - 2 and self._truncation.max_bond != 1
        if not uncut:
            self._move_centre(min(max(self._centre, first), first + 1))
        a, b = self.tensors[first : first + 2]
        pair = gate @ (a.reshape(-1, len(b)) @ b.reshape(len(b), -1)).reshape(len(a), 4, -1)
        if uncut:
            self.tensors[first:] = pair.reshape(len(a), 2, 2), np.eye(2).reshape(2, 2, 1)
            return
        isometry, rest = self._cut(pair.reshape(2 * len(a), -1))
        self.tensors[first : first + 2] = isometry.reshape(len(a), 2, -1), rest.reshape(len(rest), 2, -1)
        self._centre = first + 1

    def _apply_operator(self, factors: Mapping[int, NDArray]) -> None:
        """Apply a unitary of tensors (left, out, in, right), with the identity in the gaps between them."""
        first, last = min(factors), max(factors)
        self._move_centre(min(max(self._centre, first), last))
        width = 1
        for position in range(first, last + 1):
            tensor = self.tensors[position]
            # The operator's bonds w, v join the state's a, b. Its leg s is summed, and o goes out.
            if position in factors:
                grown, width = (
                    np.einsum("wosv,asb->waovb", factors[position], tensor),
                    factors[position].shape[3],
                )
            else:
                grown = np.einsum("wv,asb->wasvb", np.eye(width), tensor)
            self.tensors[position] = grown.reshape(-1, 2, width * tensor.shape[2])
        self._centre = last
        self._move_centre(first)
        for position in range(first, last):
            tensor = self.tensors[position]
            self._pass_right(*self._cut(tensor.reshape(2 * len(tensor), -1)))

    def _cut(self, matrix: NDArray) -> tuple[NDArray, NDArray]:
        cutoff, max_bond = self._truncation.cutoff, self._truncation.max_bond
        isometry = dominant_columns(matrix, cutoff)
        if max_bond and isometry.shape[1] > max_bond:
            raise ValueError(
                f"The circuit is too entangled: at cutoff={cutoff:g} it needs a bond "
                f"dimension above max_bond={max_bond}. Raise max_bond or the cutoff."
            )
        rest = isometry.conj().T @ matrix
        return isometry, rest / np.linalg.norm(rest)

    def _pass_right(self, isometry: NDArray, rest: NDArray) -> None:
        here, beyond = self._centre, self.tensors[self._centre + 1]
        self.tensors[here] = isometry.reshape(-1, 2, len(rest))
        # (kept, bond) @ (bond, bit right)
        self.tensors[here + 1] = (rest @ beyond.reshape(len(beyond), -1)).reshape(len(rest), 2, -1)
        self._centre += 1

    def _move_centre(self, target: int) -> None:
        while self._centre < target:
            tensor = self.tensors[self._centre]
            self._pass_right(*np.linalg.qr(tensor.reshape(2 * len(tensor), -1)))
        while self._centre > target:
            here, tensor = self._centre, self.tensors[self._centre]
            isometry, rest = np.linalg.qr(tensor.reshape(len(tensor), -1).T)
            self.tensors[here] = isometry.T.reshape(len(rest), 2, -1)
            # [left] (bit, bond) @ (bond, kept)
            self.tensors[here - 1] = self.tensors[here - 1] @ rest.T
            self._centre -= 1
