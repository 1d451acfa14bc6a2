"""A gate that is known by its matrix, as elementary gates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pennylane as qml

from ..stabilizer import Gate, Pauli
from ._circuit import Circuit, Instruction, Rotations, Unitary

_ELEMENTARY = (qml.CNOT, qml.RX, qml.RY, qml.RZ, qml.GlobalPhase)


def without_matrices(circuit: Circuit) -> Iterator[Instruction]:
    for instruction in circuit.instructions:
        if isinstance(instruction, Unitary):
            yield from _decomposed(np.asarray(instruction.matrix, complex).tobytes(), instruction.qubits)
        else:
            yield instruction


# The circuits of all states and settings mostly share their matrices, and a wide one takes seconds.
@lru_cache(maxsize=64)
def _decomposed(entries: bytes, qubits: tuple[int, ...]) -> list[Instruction]:
    matrix = np.frombuffer(entries, complex).reshape(1 << len(qubits), -1)
    with qml.QueuingManager.stop_recording():
        (tape,), _ = qml.devices.preprocess.decompose(
            qml.tape.QuantumScript([qml.QubitUnitary(matrix.copy(), wires=qubits)]),
            lambda gate: type(gate) in _ELEMENTARY,
            name="elementary gates",
        )
    return [
        Gate("CNOT", tuple(gate.wires))
        if gate.name == "CNOT"
        else Rotations((Pauli.from_letters([(gate.wires[0], gate.name[1])]),), (float(gate.data[0]),))
        for gate in tape.operations
        if gate.name != "GlobalPhase"
    ]
