"""The PennyLane device."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby, takewhile
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support

from ..._threads import one_blas_thread
from ...states import MatrixProductState, read_truncation
from ._exact import measure_exactly
from ._loading import opens_with_preparation
from ._shots import measure_with_shots
from ._simulation import Simulation, is_native

NAME = "qmetts.mps"


@simulator_tracking
@single_tape_support
class MatrixProductDevice(qml.devices.Device):
    """The device `qmetts.mps`: a simulator whose cost follows the entanglement, not the number of wires.

    It runs any unitary gates, after an optional `qml.MPSPrep` or `qml.StatePrep`, and puts the wires on a
    line in an order that keeps the gates short. It gives `qml.sample`, `qml.counts`, `qml.expval`, `qml.var`
    and `qml.probs`, and `qml.state` and its functions where that fits in memory.

    Args:
        wires: The number of wires, or their labels. By default, those of each circuit.
        shots: The default number of shots. PennyLane prefers `qml.set_shots`.
        cutoff: The weight that a gate may discard at each bond under it.
        max_bond: A circuit that needs a larger bond dimension raises an error.
        seed: A seed or a generator for the shots.

    Examples:
        >>> @qml.qnode(qml.device("qmetts.mps", wires=100, seed=1), shots=5)
        ... def cat():
        ...     qml.H(0)
        ...     for wire in range(99):
        ...         qml.CNOT([wire, wire + 1])
        ...     return qml.sample()
        >>> sorted(set(cat().sum(axis=1).tolist()))
        [0, 100]
    """

    name = NAME

    def __init__(
        self,
        wires: Any = None,
        shots: Any = None,
        *,
        cutoff: float = 1e-13,
        max_bond: int = 512,
        seed: Any = None,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        self.truncation = read_truncation(cutoff, max_bond)
        # "global" is the default of PennyLane's own simulators, and follows np.random.seed.
        self._rng = np.random.default_rng(
            np.random.randint(2**31) if isinstance(seed, str) and seed == "global" else seed
        )

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        program = qml.CompilePipeline()
        program.add_transform(_to_native, wires=self.wires)
        return program

    def execute(self, circuits: Any, execution_config: Any = None) -> Any:
        """Run native circuits. Neighbours that open with the same gate objects share that much work."""
        results: list[Any] = []
        with qml.QueuingManager.stop_recording(), one_blas_thread():
            for _, group in groupby(
                circuits, lambda tape: [*map(id, tape.operations[:1]), self._wires_of(tape)]
            ):
                results += self._run_together(list(group))
        return tuple(results)

    def final_state(self, operations: Sequence[Any], wires: Sequence[Hashable]) -> MatrixProductState:
        """The state that the operations make, with `wires[q]` as its qubit q."""
        (tape,), _ = _to_native(qml.tape.QuantumScript(operations), wires=qml.wires.Wires(wires))
        with qml.QueuingManager.stop_recording(), one_blas_thread():
            return Simulation.run(tape.operations, list(wires), self.truncation).state(wires)

    def _wires_of(self, tape: Any) -> list[Hashable]:
        if self.wires is not None:
            return list(self.wires)
        # As on default.qubit, wires that count from 0 are sorted and others come in order of appearance.
        counted: list[Hashable] = list(range(len(tape.wires) or 1))
        return counted if set(tape.wires) <= set(counted) else list(tape.wires)

    def _run_together(self, tapes: Sequence[Any]) -> Iterator[Any]:
        wires, circuits = self._wires_of(tapes[0]), [tape.operations for tape in tapes]
        columns = takewhile(lambda gates: len(set(map(id, gates))) == 1, zip(*circuits, strict=False))
        shared = [gates[0] for gates in columns]
        later = [gate for circuit in circuits for gate in circuit[len(shared) :]]
        common = Simulation.run(shared, wires, self.truncation, later)
        for tape in tapes:
            simulation = common.after(tape.operations[len(shared) :])
            if tape.shots:
                parts = measure_with_shots(tape, simulation, wires, self._rng)
            else:
                parts = [tuple(measure_exactly(m, simulation, wires) for m in tape.measurements)]
            answers = tuple(part[0] if len(part) == 1 else part for part in parts)
            yield answers if tape.shots.has_partitioned_shots else answers[0]


@qml.transform
def _to_native(tape: Any, wires: Any) -> Any:
    """Rewrite a circuit for `execute`. Each rewrite costs time for every gate, so only those needed run."""
    program = qml.CompilePipeline()
    operations = tape.operations
    loads = opens_with_preparation(operations)
    if not all(map(is_native, operations[loads:])):
        if any(isinstance(operation, qml.ops.MidMeasure) for operation in operations):
            program.add_transform(qml.defer_measurements, allow_postselect=False)
        program.add_transform(_decompose)
    if tape.batch_size is not None:
        program.add_transform(qml.transforms.broadcast_expand)
    named = {wire for part in (*operations, *tape.measurements) for wire in part.wires.labels}
    if program or wires is None or not named <= wires.toset() or not all(m.wires for m in tape.measurements):
        program.add_transform(preprocess.validate_device_wires, wires=wires, name=NAME)
    program.add_transform(preprocess.validate_measurements, name=NAME)
    tapes, postprocess = program((tape,))
    return tapes, lambda results: postprocess(results)[0]


@qml.transform
def _decompose(tape: Any) -> Any:
    """Decompose all but a preparation that opens the circuit, which `preprocess.decompose` does not know."""
    operations = [gate for gate in tape.operations if not isinstance(gate, qml.Identity)]
    loads = opens_with_preparation(operations)
    (rest,), postprocess = preprocess.decompose(
        tape.copy(operations=operations[loads:]), is_native, skip_initial_state_prep=False, name=NAME
    )
    idle = qml.Identity(tape.wires)
    return (rest.copy(operations=[*operations[:loads], idle, *rest.operations]),), postprocess
