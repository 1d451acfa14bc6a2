"""Running a circuit's gates on a line of wires."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import NDArray

from ...stabilizer import Pauli
from ...states import Line, MatrixProductState, Truncation, line_order
from ._loading import loaded_tensors, opens_with_preparation
from ._unitarity import MATRIX_WIRES, real_angle, require_unitary_parts, unitary_matrix

_PAULI_MATRICES = {letter: getattr(qml, letter).compute_matrix() for letter in "XYZ"}
_IDLE = (qml.Identity, qml.Barrier, qml.Snapshot, qml.WireCut)


def is_native(operation: Any) -> bool:
    """Whether a simulation takes the operation as it is. One that cannot be unitary may raise here."""
    if isinstance(operation, (qml.PauliRot, qml.GlobalPhase, *_IDLE)):
        return True
    if isinstance(operation, qml.Projector):
        return False
    if operation.has_matrix and (len(operation.wires) <= MATRIX_WIRES or not operation.has_decomposition):
        return True
    require_unitary_parts(operation)
    return False


@dataclass(frozen=True)
class Simulation:
    """The state of some wires, and each wire's position on the line."""

    line: Line
    positions: Mapping[Hashable, int]

    @classmethod
    def run(
        cls,
        operations: Sequence[Any],
        wires: Sequence[Hashable],
        truncation: Truncation,
        later: Sequence[Any] = (),
    ) -> Simulation:
        """Run the operations from |0...0⟩, on a line that suits them and the `later` gates."""
        loads = opens_with_preparation(operations)
        loaded = loaded_tensors(operations[0], truncation.cutoff) if loads else {}
        order = _arrange(wires, list(loaded), [*operations[loads:], *later])
        tensors: list[NDArray] = []
        for wire in order:
            bond = tensors[-1].shape[2] if tensors else 1
            tensors.append(loaded[wire] if wire in loaded else np.eye(bond)[:, None] * [[1.0], [0.0]])
        line = Line.normalized(tensors, truncation) if loads else Line(tensors, truncation)
        return cls(line, {wire: position for position, wire in enumerate(order)}).after(operations[loads:])

    def after(self, operations: Sequence[Any]) -> Simulation:
        """A new simulation, in which these gates have run too."""
        simulation = Simulation(self.line.copy(), self.positions)
        for operation in operations:
            simulation._apply(operation)
        return simulation

    def locate(self, wires: Sequence[Hashable]) -> list[int]:
        return [self.positions[wire] for wire in wires]

    def state(self, wires: Sequence[Hashable]) -> MatrixProductState:
        """The state, with `wires[q]` as its qubit q."""
        return MatrixProductState(list(self.line.tensors), tuple(np.argsort(self.locate(wires)).tolist()))

    def _apply(self, operation: Any) -> None:
        if isinstance(operation, _IDLE):
            return
        if isinstance(operation, qml.GlobalPhase):
            self.line.apply_matrix(np.exp(-1j * real_angle(operation)) * np.eye(2), [0])
        elif isinstance(operation, qml.PauliRot):
            word = zip(self.locate(operation.wires), operation.hyperparameters["pauli_word"], strict=True)
            self._rotate(real_angle(operation), {p: _PAULI_MATRICES[c] for p, c in word if c != "I"})
        else:
            self.line.apply_matrix(unitary_matrix(operation), self.locate(operation.wires))

    def _rotate(self, angle: float, letters: Mapping[int, NDArray]) -> None:
        if len(letters) > 1:
            self.line.apply_rotation(angle, letters)
            return
        position, letter = next(iter(letters.items()), (0, np.eye(2)))
        self.line.apply_matrix(np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * letter, [position])


def _arrange(wires: Sequence[Hashable], loaded: Sequence[Hashable], gates: Sequence[Any]) -> list[Hashable]:
    """An order of the wires in which the gates are short, and the loaded wires keep their own order."""
    if len(loaded) == len(wires):
        return list(loaded)
    # line_order prefers the highest qubit first.
    qubit = {wire: number for number, wire in enumerate(reversed(wires))}
    joined = {*pairwise(loaded), *(gate.wires.labels for gate in gates if not isinstance(gate, _IDLE))}
    strings = [Pauli(0, sum(1 << qubit[wire] for wire in together)) for together in joined]
    order = [wires[-1 - number] for number in line_order(strings, len(wires))]
    if loaded and order.index(loaded[0]) > order.index(loaded[-1]):
        order.reverse()
    queue, taken = iter(loaded), set(loaded)
    return [next(queue) if wire in taken else wire for wire in order]
