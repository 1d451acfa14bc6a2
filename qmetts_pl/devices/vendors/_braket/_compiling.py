"""What a Braket device takes, by the capabilities that it reports."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

from ....circuits import Circuit
from ...compiling import (
    Chip,
    DeviceLimits,
    JobShape,
    Program,
    Step,
    Steps,
    Target,
    can_write,
    pairs_of,
    to_native,
    unprotected,
    without_cz,
)

#: The most gates of a circuit on IonQ's machines. Braket documents this limit, and does not report it.
_IONQ_GATES = 2000
#: So it is with the bytes of a task's programs.
_TASK_BYTES = 5_000_000
#: Bounds on the text of a gate, of PRX with its two angles, of a program's head, and of a measurement.
_GATE_BYTES, _PRX_BYTES, _PROGRAM_BYTES, _QUBIT_BYTES = 40, 64, 300, 30


class BraketTarget(Target):
    """A verbatim box takes native gates on the machine's own qubits, and keeps its compiler out."""

    translates = True

    def __init__(self, device: Any) -> None:
        self._machine, properties = device._device, device._device.properties
        least, most = properties.service.shotsRange
        sets = next((a for a in properties.action.values() if hasattr(a, "maximumExecutables")), None)
        action = properties.action["braket.ir.openqasm.program"]
        self._gates = {name.lower() for name in action.supportedOperations}
        native = getattr(properties.paradigm, "nativeGateSet", ())
        self._native = {name.lower() for name in native if "verbatim" in (action.supportedPragmas or ())}
        programs = getattr(sets, "maximumExecutables", None)
        frames = (programs or 1) * (_PROGRAM_BYTES + _QUBIT_BYTES * properties.paradigm.qubitCount)
        task_gates = (_TASK_BYTES - frames) // (_PRX_BYTES if "prx" in self._native else _GATE_BYTES)
        limits = DeviceLimits(
            min_shots=max(least, 1),
            max_shots=most,
            max_circuits=programs,
            max_batch_shots=getattr(sets, "maximumTotalShots", None),
            max_gates=_IONQ_GATES if "/ionq/" in self._machine.arn else task_gates,
            max_batch_gates=task_gates if sets else None,
            equal_shots=sets is not None,
        )
        super().__init__(limits, JobShape.WHOLE_BATCH if sets else JobShape.PER_CIRCUIT, device=device)
        # Superconducting qubits, which decay, are the ones with a coupling map.
        self.queues, self.decays = True, self.chip is not None

    @cached_property
    def chip(self) -> Chip | None:
        connectivity = getattr(self._machine.properties.paradigm, "connectivity", None)
        if connectivity is None or connectivity.fullyConnected:
            return None
        graph, reported = (
            self._machine.topology_graph,
            getattr(self._machine.properties, "standardized", None),
        )
        readouts: dict[int, float | None] = dict.fromkeys(graph)
        gates: dict[tuple[int, int], float | None] = {(min(pair), max(pair)): None for pair in graph.edges}
        for qubit, data in (getattr(reported, "oneQubitProperties", None) or {}).items():
            for measured in data.oneQubitFidelity:
                if measured.fidelityType.name == "READOUT" and int(qubit) in readouts:
                    readouts[int(qubit)] = 1 - measured.fidelity
        for pair, data in (getattr(reported, "twoQubitProperties", None) or {}).items():
            a, b = sorted(map(int, pair.split("-")))
            if (a, b) in gates and data.twoQubitGateFidelity:
                gates[a, b] = 1 - max(measured.fidelity for measured in data.twoQubitGateFidelity)
        return Chip(readouts, gates)

    def _translate(self, steps: Steps, circuit: Circuit) -> Program:
        name, width = self._machine.name, circuit.width
        if width > (qubits := self._machine.properties.paradigm.qubitCount):
            raise ValueError(f"The circuits need {width} qubits, and {name} has {qubits}.")
        # A simulator runs what it is given.
        required = self._device._verbatim or (circuit.protected and self._machine.type != "SIMULATOR")
        if required and not can_write(self._native):
            cause = f"{name} takes no verbatim circuits in a set of gates that we can write"
            raise unprotected(cause) if circuit.protected else ValueError(f"{cause}. Set verbatim=False.")
        verbatim = required or bool(self.line and self.chip and can_write(self._native))
        if verbatim:
            steps, labels = to_native(self._routed(steps, width), width, self._native), self._place(width)
        else:
            steps, labels = self._supported(steps, width), tuple(range(width))
            if self.chip:
                self.unknowns.add(f"{name} routes these circuits itself, which adds two-qubit gates.")
        # The SDK takes a millisecond for each gate, so its circuit is built only when it is sent.
        return Program(partial(self._circuit, steps, labels, verbatim), len(steps), pairs_of(steps), labels)

    def _circuit(self, steps: Steps, labels: Sequence[int], verbatim: bool) -> Any:
        from braket.circuits import Circuit as BraketCircuit

        circuit = BraketCircuit()
        for step in steps:
            getattr(circuit, step.name.lower())(*(labels[q] for q in step.qubits), *step.angles)
        if self._device._noise_model:
            circuit = self._device._noise_model.apply(circuit)
        return BraketCircuit().add_verbatim_box(circuit) if verbatim else circuit

    def _supported(self, steps: Steps, width: int) -> Steps:
        # Only qubits with a gate are measured. The plugin gives idle ones `i`, which IonQ does not take.
        idle = sorted(set(range(width)).difference(*(step.qubits for step in steps)))
        steps = (
            *(steps if "cz" in self._gates else without_cz(steps)),
            *(Step("RZ", (q,), (0.0,)) for q in idle),
        )
        # Later circuits may need any of these, so a machine without one is refused at the first.
        if lacking := sorted({"h", "x", "z", "s", "rx", "ry", "rz", "cnot"} - self._gates):
            raise ValueError(f"{self._machine.name} does not support the gates {', '.join(lacking)}.")
        return steps
