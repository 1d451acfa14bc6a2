"""Amazon Braket's local simulator and cloud devices."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
import pennylane as qml

from ..._arrays import Bits
from ...circuits import Circuit
from .._backend import Backend, Operations, noise_tag, patched
from ..compiling import (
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
from ..jobs import NO_ANSWER, JobFailure, SentCircuit, Service, pauses

#: The most gates of a circuit on IonQ's machines. Braket documents this limit, and does not report it.
_IONQ_GATES = 2000
#: The SDK's own number of simultaneous tasks, which is within each simulator's quota.
_SIMULATOR_TASKS = 10
#: The codes that Braket's errors have in place of an HTTP status.
_STATUSES = {"ThrottlingException": 429, "ResourceNotFoundException": 404, "ValidationException": 400}


class BraketLocal(Backend):
    plugin_classes, device_names, extra = ("BraketQubitDevice",), ("braket.local.qubit",), "braket"

    @property
    def name(self) -> str:
        return f"{super().name} on {self.core._device.name}" + noise_tag(self.core._noise_model)

    def _tape(self, operations: Operations, wires: Sequence[Hashable]) -> tuple[Operations, list[Any]]:
        return operations, [qml.counts(wires=wires)]

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        with patched(self.core, _parametrize_differentiable=False):
            yield


class BraketTarget(Target):
    """A verbatim box takes native gates on the machine's own qubits, and keeps its compiler out."""

    translates = True

    def __init__(self, device: Any) -> None:
        self._machine, properties = device._device, device._device.properties
        least, most = properties.service.shotsRange
        sets = next((a for a in properties.action.values() if hasattr(a, "maximumExecutables")), None)
        limits = DeviceLimits(
            min_shots=max(least, 1),
            max_shots=most,
            max_circuits=getattr(sets, "maximumExecutables", None),
            max_batch_shots=getattr(sets, "maximumTotalShots", None),
            max_gates=_IONQ_GATES if "/ionq/" in self._machine.arn else None,
            equal_shots=sets is not None,
        )
        super().__init__(limits, JobShape.WHOLE_BATCH if sets else JobShape.PER_CIRCUIT, device=device)
        action = properties.action["braket.ir.openqasm.program"]
        self._gates = {name.lower() for name in action.supportedOperations}
        native = getattr(properties.paradigm, "nativeGateSet", ())
        self._native = {name.lower() for name in native if "verbatim" in (action.supportedPragmas or ())}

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


class BraketCloud(Service, BraketLocal):
    plugin_classes, device_names = ("BraketAwsQubitDevice",), ("braket.aws.qubit",)
    job_noun = "Braket task"

    @classmethod
    def target_by_name(cls, name: str, options: Mapping[str, Any], width: int) -> Target:
        target = Target(DeviceLimits(), JobShape.PER_CIRCUIT)
        target.unknowns.add(
            "The device's own limits and routing are unknown, since it is given by name. Each circuit is "
            "counted as one task, and only limits= is applied. Pass the device itself for its real cost."
        )
        return target

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self.simulator = device._device.type == "SIMULATOR"
        self.target = BraketTarget(device)
        self.open_jobs = device._max_parallel or (_SIMULATOR_TASKS if self.simulator else self.open_jobs)

    def check(self) -> None:
        if self.device._device.status == "RETIRED":
            raise ValueError(f"{self.device._device.name} is retired. Choose another device_arn.")

    def send(self, programs: Sequence[Program], shots: int, token: str, rng: np.random.Generator) -> str:
        from braket.program_sets import ProgramSet

        built = {program: program.content() for program in set(programs)}
        device, circuits = self.device, [built[program] for program in programs]
        machine = copy.copy(device._device)
        machine._aws_session = _WithToken(machine.aws_session, token)
        sets = self.target.shape is JobShape.WHOLE_BATCH
        task = machine.run(
            ProgramSet(circuits, shots_per_executable=shots) if sets else circuits[0],
            s3_destination_folder=device._s3_folder,
            shots=shots * len(circuits),
            **device._run_kwargs,
        )
        return str(task.id)

    def find(self, token: str) -> str | None:
        """Braket answers a known token with the task that has it, so sending again is the way to look."""
        return None

    def fetch(
        self, job: str, circuits: Sequence[SentCircuit], rng: np.random.Generator
    ) -> list[Bits | JobFailure]:
        from braket.aws import AwsQuantumTask

        task = AwsQuantumTask(job, aws_session=self.device._device.aws_session)
        status = self._wait(task)
        reason = status.get("failureReason") or "the service gives no reason"
        failure = JobFailure("was cancelled." if status["status"] == "CANCELLED" else f"failed: {reason}")
        if status["status"] != "COMPLETED" and (status["status"] == "CANCELLED" or len(circuits) == 1):
            raise failure
        try:
            result = self.patiently(task.result)
        except Exception as error:
            # A program set that failed as a whole has no results.
            if status["status"] == "FAILED" and not isinstance(error, ConnectionError):
                raise failure from error
            raise
        if result is None:
            raise failure
        parts = [entry[0] for entry in result] if hasattr(result, "entries") else [result]
        return [_rows(part, circuit.qubits) for part, circuit in zip(parts, circuits, strict=True)]

    def http_status(self, error: BaseException) -> int | None:
        from botocore import exceptions

        if isinstance(error, exceptions.ClientError):
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
            return int(_STATUSES.get(error.response.get("Error", {}).get("Code"), status))
        broken = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
        return NO_ANSWER if isinstance(error, (*broken, ConnectionError, TimeoutError)) else None

    def _wait(self, task: Any) -> Mapping[str, Any]:
        waiting, timeout = (
            pauses(self.device._poll_interval_seconds or 1.0),
            self.device._poll_timeout_seconds,
        )
        while True:
            waited, status = next(waiting), self.patiently(task.metadata)
            if status["status"] in task.TERMINAL_STATES:
                return status
            if waited >= timeout:
                raise RuntimeError(
                    f"Waiting for the Braket task {task.id} timed out after poll_timeout_seconds = "
                    f"{timeout:g}. It is still {status['status']}."
                )


class _WithToken:
    """An AWS session that starts its task under our token, for which the SDK has no argument."""

    def __init__(self, session: Any, token: str) -> None:
        self._session, self._token = session, token

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)

    def create_quantum_task(self, **request: Any) -> str:
        return str(self._session.create_quantum_task(**request, clientToken=self._token))


def _rows(result: Any, qubits: Sequence[int]) -> Bits | JobFailure:
    if not hasattr(result, "measurements"):
        reason = getattr(getattr(result, "failureMetadata", None), "failureReason", "it was cancelled")
        return JobFailure(f"had a circuit that failed: {reason}")
    columns = [list(result.measured_qubits).index(qubit) for qubit in qubits]
    return np.asarray(result.measurements, np.uint8)[:, columns]
