"""From a circuit to PennyLane operations."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml

from ..bases import to_operations
from ..stabilizer import Gate, Pauli
from ..states import LogicalState, MatrixProductState
from ._circuit import Instruction, Load, Reset, Unitary


def lower(instructions: Iterable[Instruction], wires: Sequence[Hashable]) -> list[qml.operation.Operator]:
    """Qubit q goes onto `wires[q]`. A reset post-selects, so a simulator drops the shots that fail it."""
    operations = []
    for instruction in instructions:
        if isinstance(instruction, Gate):
            operations += to_operations([instruction], wires)
        elif isinstance(instruction, Load):
            operations.append(_load(instruction.state, tuple(wires[q] for q in instruction.qubits)))
        elif isinstance(instruction, Unitary):
            operations.append(qml.QubitUnitary(instruction.matrix, [wires[q] for q in instruction.qubits]))
        elif isinstance(instruction, Reset):
            wire, name = qml.wires.Wires([wires[instruction.qubit]]), str(len(operations))
            operations.append(qml.ops.MidMeasure(wire, reset=True, postselect=0, meas_uid=name))
        else:
            operations += [_pauli_rotation(string, angle, wires) for string, angle in instruction.turns()]
    return operations


def _load(state: LogicalState, wires: tuple[Hashable, ...]) -> qml.operation.Operator:
    if not isinstance(state, MatrixProductState):
        return qml.StatePrep(state, wires=list(wires), validate_norm=False)
    if len(wires) == 1:
        return _load(state.to_vector(), wires)
    with qml.QueuingManager.stop_recording():
        operation = _load_matrix_product(state, wires)
    return qml.apply(operation) if qml.QueuingManager.recording() else operation


# A state's circuits follow each other, and qmetts.mps loads it once if they open with the same operation.
@lru_cache(maxsize=1)
def _load_matrix_product(state: MatrixProductState, wires: tuple[Hashable, ...]) -> qml.MPSPrep:
    padded = []
    for tensor in state.tensors:
        # qml.MPSPrep takes only bond dimensions that are powers of two.
        left, _, right = tensor.shape
        shape = 1 << (left - 1).bit_length(), 2, 1 << (right - 1).bit_length()
        padded.append(np.zeros(shape, tensor.dtype))
        padded[-1][:left, :, :right] = tensor
    operation = copy(_blank_load(tuple(wires[-1 - qubit] for qubit in state.order)))
    operation.data = (padded[0][0], *padded[1:-1], padded[-1][:, :, 0])
    return operation


@lru_cache(maxsize=4)
def _blank_load(line: tuple[Hashable, ...]) -> qml.MPSPrep:
    """To be copied, since a new one checks its shapes for longer than a warm state takes to evolve."""
    zero = np.array([[[1.0], [0.0]]])
    return qml.MPSPrep([zero[0], *[zero] * (len(line) - 2), zero[:, :, 0]], wires=line)


def _pauli_rotation(string: Pauli, angle: Any, wires: Sequence[Hashable]) -> qml.PauliRot:
    letters = string.letters()
    return qml.PauliRot(angle, "".join(c for _, c in letters), wires=[wires[q] for q, _ in letters])
