"""From PennyLane operations to instructions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.ops import Adjoint, MeasurementValue, MidMeasure

from ..._arrays import is_traced, known
from ...stabilizer import Gate, Pauli, invert
from .._circuit import Instruction, Rotations, Unitary

#: Up to a phase, in the order in which they act.
_CLIFFORDS = {
    qml.Hadamard: ["H"],
    qml.S: ["S"],
    qml.PauliX: ["X"],
    qml.PauliY: ["Z", "X"],
    qml.PauliZ: ["Z"],
    qml.CNOT: ["CNOT"],
    qml.CZ: ["CZ"],
}
#: An operation with no simpler form stays a matrix, up to this many wires.
_MATRIX_WIRES = 12
#: PennyLane decomposes small exponentials and controlled matrices as if they were unitary.
_TRUSTED_WIRES = 4
_ROUNDING = 1e-7


def read_operations(operations: Any) -> list[Any]:
    """A list, a tape, one operation, or a function without arguments that applies them."""
    if isinstance(operations, qml.operation.Operator):
        return [operations]
    if callable(operations):
        operations = qml.tape.make_qscript(operations)()
    if isinstance(operations, qml.tape.QuantumScript):
        return list(operations.operations)
    if isinstance(operations, str) or not isinstance(operations, Iterable):
        raise TypeError(f"operations must be a list of PennyLane operations, but is {operations!r}.")
    return [
        gate for op in operations for gate in (op.measurements if isinstance(op, MeasurementValue) else [op])
    ]


class Parser:
    """The model's wires keep their places. Each ancilla gets the next qubit, and another once it is read."""

    def __init__(self, index: Mapping[Hashable, int], ancillas: Any) -> None:
        single = isinstance(ancillas, str) or not isinstance(ancillas, Iterable)
        self._ancillas = {ancillas} if single else set(ancillas)
        if shared := [wire for wire in index if wire in self._ancillas]:
            raise ValueError(f"The ancilla {shared[0]!r} is a wire of the model. Give it another label.")
        self._qubits, self._next = dict(index), len(index)
        #: By the operation's id, since a recursive circuit repeats a few operations many times.
        self._known: dict[int, list[Instruction]] = {}

    def parse(self, operations: list[Any]) -> list[Instruction]:
        instructions = []
        with qml.QueuingManager.stop_recording():
            for operation in operations:
                if isinstance(operation, MidMeasure):
                    self._retire(operation)
                    continue
                if id(operation) not in self._known:
                    self._known[id(operation)] = list(self._expand(operation))
                instructions += self._known[id(operation)]
        return instructions

    def _retire(self, reading: MidMeasure) -> None:
        """A shot counts only if the reading is 0, so the wire goes on as a fresh ancilla."""
        if reading.wires[0] not in self._ancillas or reading.postselect == 1:
            raise ValueError(
                f"The circuit measures {reading.wires[0]!r}. It may measure only its ancillas, and a shot "
                "counts only if they read 0."
            )
        self._qubits.pop(reading.wires[0], None)
        self._known.clear()

    def _qubit(self, wire: Hashable) -> int:
        if wire not in self._qubits:
            if wire not in self._ancillas:
                raise ValueError(f"The wire {wire!r} is not one of the model's. List it in ancillas=.")
            self._qubits[wire], self._next = self._next, self._next + 1
        return self._qubits[wire]

    def _expand(self, operation: Any) -> Iterator[Instruction]:
        if not isinstance(operation, qml.operation.Operator):
            raise TypeError(f"operations must hold PennyLane operations, but holds {operation!r}.")
        if isinstance(operation, qml.operation.StatePrepBase | qml.operation.Channel | qml.ops.Conditional):
            raise _not_a_gate(operation)
        if operation.batch_size is not None:
            raise ValueError(f"{operation.name} has a batch of parameters, and a METTS is one state.")
        qubits = tuple(map(self._qubit, operation.wires))
        if type(operation) in _CLIFFORDS:
            yield from (Gate(name, qubits) for name in _CLIFFORDS[type(operation)])
        elif isinstance(operation, Adjoint) and type(operation.base) in _CLIFFORDS:
            yield from invert([Gate(name, qubits) for name in _CLIFFORDS[type(operation.base)]])
        elif (rotations := self._rotations(operation)) is not None:
            yield from rotations
        elif operation.has_decomposition and not _is_a_matrix(operation):
            _require_unitary_core(operation)
            # The power of an exponential gives one operation, and no list.
            for part in read_operations(operation.decomposition()):
                yield from self._expand(part)
        else:
            yield Unitary(_unitary_matrix(operation), qubits)

    def _rotations(self, operation: Any) -> list[Rotations] | None:
        """exp(i θ G), where the generator G is a sum of strings that commute."""
        if isinstance(operation, qml.PauliRot):
            letters = zip(operation.wires, operation.hyperparameters["pauli_word"], strict=True)
            return [Rotations((self._string(letters),), (_angle(operation, operation.data[0]),))]
        # The parameter of qml.exp is a complex coefficient, and its decomposition reads that.
        if type(_core(operation)) is qml.ops.Exp or len(operation.data) != 1 or not operation.has_generator:
            return None
        if (generator := operation.generator().pauli_rep) is None:
            return None
        terms = [(c, self._string(word.items())) for word, c in generator.items() if word]
        if not all(a.commutes(b) for (_, a), (_, b) in combinations(terms, 2)):
            return None
        return [Rotations((p,), (_angle(operation, -2 * c * operation.data[0]),)) for c, p in terms]

    def _string(self, letters: Iterable[tuple[Hashable, str]]) -> Pauli:
        return Pauli.from_letters((self._qubit(wire), letter) for wire, letter in letters)


def _core(operation: Any) -> Any:
    """What is left without its controls, adjoints and powers."""
    while isinstance(operation, qml.ops.Controlled | Adjoint | qml.ops.Pow):
        operation = operation.base
    return operation


def _is_a_matrix(operation: Any) -> bool:
    """Its decomposition would be long, and would not show whether it is unitary."""
    return isinstance(_core(operation), qml.QubitUnitary | qml.DiagonalQubitUnitary | qml.Hermitian)


def _require_unitary_core(operation: Any) -> None:
    core = _core(operation)
    is_trusted = core is not operation or isinstance(core, qml.ops.Exp)
    if is_trusted and core.has_matrix and 0 < len(core.wires) <= _TRUSTED_WIRES:
        _unitary_matrix(core)


def _angle(operation: Any, value: Any) -> Any:
    if is_traced(value):
        if np.iscomplexobj(value) and (plain := known(value)) is not None:
            _angle(operation, plain)
        return value.real
    if not np.isfinite(number := complex(value)) or abs(number.imag) > _ROUNDING:
        raise ValueError(f"The angle of {operation.name} must be a finite real number, but is {value}.")
    return number.real


def _unitary_matrix(operation: Any) -> Any:
    if not operation.has_matrix or len(operation.wires) > _MATRIX_WIRES:
        raise ValueError(
            f"{operation.name} has no decomposition, and no matrix that fits. Write it as gates."
        )
    if (plain := known(matrix := operation.matrix())) is None:
        return matrix
    if not np.allclose(plain @ plain.conj().T, np.eye(len(plain)), rtol=0, atol=_ROUNDING):
        raise _not_a_gate(operation)
    return matrix if is_traced(matrix) else plain.astype(complex)


def _not_a_gate(operation: Any) -> ValueError:
    return ValueError(
        f"{operation.name} is not a unitary gate. To apply a contraction, turn an ancilla by it: the shots "
        "where that reads 0 have had it applied."
    )
