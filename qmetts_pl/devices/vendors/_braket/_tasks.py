"""Sampling on Braket's local simulator, and sending its cloud devices their tasks."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from typing import Any

import numpy as np
import pennylane as qml

from ...._arrays import Bits
from ..._backend import Backend, Operations, noise_tag, patched
from ...compiling import DeviceLimits, JobShape, Program, Target
from ...jobs import NO_ANSWER, JobFailure, SentCircuit, Service, pauses
from ._compiling import BraketTarget
from ._results import read_results

#: The SDK's own number of simultaneous tasks, which is within each simulator's quota.
_SIMULATOR_TASKS = 10
_SUPERCONDUCTING = ("iqm", "rigetti")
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


class BraketCloud(Service, BraketLocal):
    plugin_classes, device_names = ("BraketAwsQubitDevice",), ("braket.aws.qubit",)
    job_noun = "Braket task"

    @classmethod
    def target_by_name(cls, name: str, options: Mapping[str, Any], width: int) -> Target:
        target = Target(DeviceLimits(), JobShape.PER_CIRCUIT)
        arn = str(options.get("device_arn"))
        target.queues, target.decays = True, any(f"/{vendor}/" in arn for vendor in _SUPERCONDUCTING)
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
        """Sending again is the way to look: Braket should answer a known token with the task that has it.

        It documents no time for which it remembers a token.
        """
        return None

    def fetch(
        self, job: str, circuits: Sequence[SentCircuit], rng: np.random.Generator
    ) -> list[Bits | JobFailure]:
        from braket.aws import AwsQuantumTask

        task = AwsQuantumTask(job, aws_session=self.device._device.aws_session)
        status = self._wait(task)
        reason = status.get("failureReason") or "the service gives no reason"
        failure = JobFailure("was cancelled." if status["status"] == "CANCELLED" else f"failed: {reason}")
        if status["status"] != "COMPLETED" and len(circuits) == 1:
            raise failure
        key = f"{status['outputS3Directory']}/{task.RESULTS_FILENAME}"
        try:
            return read_results(partial(self._read, status), key, circuits, failure)
        except FileNotFoundError:
            # A program set that ended before its first circuit has no results.
            raise failure from None

    def _read(self, status: Mapping[str, Any], key: str) -> str:
        """Only a file that is known to be missing, of a task that did not complete, counts as lost."""
        session, bucket = self.device._device.aws_session, status["outputS3Bucket"]
        try:
            return str(self.patiently(partial(session.retrieve_s3_object_body, bucket, key)))
        except Exception as error:
            if self.http_status(error) == HTTPStatus.NOT_FOUND and status["status"] != "COMPLETED":
                raise FileNotFoundError(key) from error
            if self.http_status(error) == HTTPStatus.FORBIDDEN:
                error.add_note(f"Give your session s3:GetObject and s3:ListBucket on the bucket {bucket}.")
            raise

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
