"""IonQ's simulator and machines, through the plugin's client for version 0.4 of their API."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from http import HTTPStatus
from typing import Any

import numpy as np

from ..._arrays import Bits
from ...circuits import Circuit
from .._backend import patched, warn_of_setting
from ..compiling import (
    DeviceLimits,
    JobShape,
    Program,
    Step,
    Steps,
    Target,
    pairs_of,
    to_native,
    unprotected,
    without_cz,
)
from ..jobs import NO_ANSWER, JobFailure, SentCircuit, Service, pauses

_LIMITS = DeviceLimits(max_shots=10_000, max_circuits=5000, max_batch_gates=150_000, equal_shots=True)
#: The plugin's targets when no `backend` is given. Aria 1 is retired.
_NO_MACHINE = ("qpu", "qpu.aria-1")
#: Machines and noise models whose two-qubit gate is not Forte's.
_BEFORE_FORTE = ("aria", "harmony")
_FORTE_GATES = ("gpi", "gpi2", "zz")
#: Result formats: outcomes as numbers whose bit q is qubit q, or as text whose character q is qubit q.
_BY_NUMBER, _BY_TEXT = "ionq.result.probabilities.json.v1", "ionq.result.probabilities.json.v2"
#: A lost job is looked for among this many of the newest, in pages of 100.
_PAGES, _PAGE = 50, 100
_TAG = "qmetts_token"


class IonQTarget(Target):
    """Native gates bypass IonQ's compiler, which would cancel repeated ones."""

    translates = True

    def __init__(self, machine: str, *, simulator: bool, native: bool, device: Any = None) -> None:
        shape = JobShape.WHOLE_BATCH if simulator else JobShape.DISTINCT_CIRCUITS
        super().__init__(_LIMITS, shape, device=device)
        self._machine, self._native = machine, native

    def _translate(self, steps: Steps, circuit: Circuit) -> Program:
        native = circuit.protected or self._native
        if circuit.protected and any(name in self._machine for name in _BEFORE_FORTE):
            raise unprotected(f"Only Forte's native gates are supported, and this is {self._machine}")
        if native:
            steps = to_native(steps, circuit.width, _FORTE_GATES)
        else:
            # The service rejects a circuit without gates.
            steps = tuple(without_cz(steps)) or (Step("RZ", (0,), (0.0,)),)
        content = {"gateset": "native" if native else "qis", "circuit": [_gate(step) for step in steps]}
        return Program(content, len(steps), pairs_of(steps), tuple(range(circuit.width)), steps)


def _gate(step: Step) -> dict[str, Any]:
    """Native gates take turns, and the others radians."""
    gate: dict[str, Any] = {"gate": step.name.lower()}
    if step.name == "zz":
        return {**gate, "targets": list(step.qubits), "angle": step.angles[0] / math.tau}
    if step.name == "CNOT":
        gate["control"] = step.qubits[0]
    gate["target"] = step.qubits[-1]
    if step.name in _FORTE_GATES:
        gate["phase"] = step.angles[0] / math.tau
    elif step.angles:
        gate["rotation"] = step.angles[0]
    return gate


class IonQ(Service):
    plugin_classes, device_names, extra = ("IonQDevice",), ("ionq.simulator", "ionq.qpu"), "ionq"
    job_noun = "IonQ job"

    @classmethod
    def complete_options(cls, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        raw = {"error_mitigation": {"debiasing": False}} if name == "ionq.qpu" else {}
        return {**raw, **options}

    @classmethod
    def target_by_name(cls, name: str, options: Mapping[str, Any], width: int) -> Target:
        machine = str(options.get("backend") or options.get("noise_model"))
        return IonQTarget(machine, simulator=name != "ionq.qpu", native=options.get("gateset") == "native")

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        core = self.core
        self.simulator = core.target == "simulator"
        self.target = IonQTarget(
            core.noise_model or core.target,
            simulator=self.simulator,
            native=core.gateset == "native",
            device=device,
        )

    @property
    def name(self) -> str:
        noise = f" with noise {self.core.noise_model}" if self.core.noise_model else ""
        return f"ionq.{self.core.target}{noise}"

    def check(self) -> None:
        if self.core.sharpen:
            raise ValueError(
                "sharpen=True keeps only the likeliest outcomes, which biases the chain. Turn it off."
            )
        if self.core.dry_run:
            raise ValueError(
                "With dry_run=True the device returns no shots. qm.estimate_cost is our dry run."
            )
        if self.core.target in _NO_MACHINE:
            raise ValueError(
                "ionq.qpu needs the device option backend, such as 'forte-1'. The plugin's default, "
                "aria-1, is retired."
            )
        if not self.simulator and (self.core.error_mitigation or {}).get("debiasing") is not False:
            warn_of_setting(
                "IonQ's debiasing is on from 500 shots, and alters the shots that the chain needs raw. "
                'Set error_mitigation={"debiasing": False}.'
            )

    def send(self, programs: Sequence[Program], shots: int, token: str, rng: np.random.Generator) -> str:
        # A noise seed would give every job the same shots.
        with patched(self.core, noise_seed=None):
            self.core.reset(circuits_array_length=len(programs))
        job = {"name": token, **self.core.job, "shots": shots}
        job["metadata"] = {**job.get("metadata", {}), _TAG: token}
        if programs[0].protected and not self.simulator:
            # Debiasing runs variants of a circuit on other ions than those that are calibrated.
            job["settings"] = {**job.get("settings", {}), "error_mitigation": {"debiasing": False}}
        circuits = [{"circuit": program.content["circuit"]} for program in programs]
        job["input"] = {"qubits": len(programs[0].qubits), "gateset": programs[0].content["gateset"]}
        job["input"].update({"circuits": circuits} if len(circuits) > 1 else circuits[0])
        return str(_content(self._client().post("jobs", job))["id"])

    def find(self, token: str) -> str | None:
        page: dict[str, Any] = {"limit": _PAGE}
        for _ in range(_PAGES):
            listed = self._get("jobs", page)
            for job in listed["jobs"]:
                if token in (job.get("name"), (job.get("metadata") or {}).get(_TAG)):
                    return str(job.get("parent_job_id") or job["id"])
            if not listed.get("next"):
                break
            page["next"] = listed["next"]
        return None

    def fetch(
        self, job: str, circuits: Sequence[SentCircuit], rng: np.random.Generator
    ) -> list[Bits | JobFailure]:
        status = self._wait(job)
        children = status.get("child_job_ids") or []
        if status["status"] == "completed" and (not children or _link(status)):
            shares = self._in_order(self._shares(status), children)
        elif children:
            # Each circuit is a job of its own, so those that did complete can be had.
            shares = [self._of_child(child, status) for child in children]
        else:
            raise _failure(status)
        return [
            found if isinstance(found, JobFailure) else self._rows(found, circuit, rng)
            for found, circuit in zip(shares, circuits, strict=True)
        ]

    def http_status(self, error: BaseException) -> int | None:
        if isinstance(error, _Refusal):
            return error.status
        # The errors of `requests` are OSErrors, and so is the plugin's for a missing key.
        return NO_ANSWER if isinstance(error, OSError) and not isinstance(error, PermissionError) else None

    def _client(self) -> Any:
        from pennylane_ionq.api_client import APIClient

        # With retries, the client would send a job again whose reply was lost.
        return APIClient(api_key=self.core.api_key, timeout=self.core.timeout, max_retries=0)

    def _get(self, path: str, query: Mapping[str, Any] | None = None) -> Any:
        reply = self._client().get(path, params=query)
        if reply.status_code == HTTPStatus.CONFLICT:
            raise _Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "the results are not ready")
        return _content(reply)

    def _wait(self, job: str) -> dict[str, Any]:
        waiting = pauses()
        while True:
            next(waiting)
            status = self.patiently(partial(self._get, f"jobs/{job}"))
            state = str(status["status"]).lower()
            if state in ("completed", "failed", "canceled", "cancelled", "deleted"):
                return {**status, "id": job, "status": state}

    def _of_child(self, child: str, parent: Mapping[str, Any]) -> Any:
        try:
            status = self._wait(child)
        except _Refusal as refusal:
            # A job that failed early may never have made its children.
            if refusal.status != HTTPStatus.NOT_FOUND or parent["status"] == "completed":
                raise
            return _failure(parent)
        if status["status"] == "completed":
            return self._shares(status)
        return _failure(status if status.get("failure") or parent["status"] == "completed" else parent)

    def _shares(self, status: Mapping[str, Any]) -> Any:
        """The share of each outcome, by its number. For many circuits, those of each by its job's id."""
        results, artifacts = status.get("results") or {}, f"jobs/{status['id']}/artifacts"
        if link := _link(status):
            return self.patiently(
                partial(self._get, link if link.startswith(("/", "http")) else f"jobs/{link}")
            )
        if _BY_NUMBER in results:
            return self.patiently(partial(self._get, f"{artifacts}/{results[_BY_NUMBER]['id']}"))
        if _BY_TEXT not in results:
            raise RuntimeError(f"IonQ offers results only as {sorted(results)}, which we cannot read.")
        content = self.patiently(partial(self._get, f"{artifacts}/{results[_BY_TEXT]['id']}"))
        by_text = content["probabilities"]["registers"]["output_all"]
        return {int(text[::-1], 2): share for text, share in by_text.items()}

    @staticmethod
    def _in_order(shares: Mapping[str, Any], children: Sequence[str]) -> list[Any]:
        if not isinstance(next(iter(shares.values()), None), Mapping):
            return [shares]
        return [shares[child] for child in children or shares]

    def _rows(self, histogram: Mapping[Any, float], circuit: SentCircuit, rng: np.random.Generator) -> Bits:
        """Rounding a histogram, as the plugin does, would drop rare outcomes unless it holds whole shots."""
        outcomes = sorted(histogram, key=int)
        rows = np.array([[int(outcome) >> q & 1 for q in circuit.qubits] for outcome in outcomes], np.uint8)
        if not outcomes:
            return rows
        shares = np.array([histogram[outcome] for outcome in outcomes]) / sum(histogram.values())
        counts = np.rint(shares * circuit.shots).astype(int)
        ideal = self.simulator and self.core.noise_model in (None, "ideal")
        # The shares come rounded to about seven digits.
        if ideal or abs(counts - shares * circuit.shots).max() > 1e-3 + 1e-6 * circuit.shots:
            counts = rng.multinomial(circuit.shots, shares)
        return np.repeat(rows, counts, 0)


class _Refusal(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(f"HTTP {status}: {text}")
        self.status = status


def _content(reply: Any) -> Any:
    if not reply.ok:
        raise _Refusal(reply.status_code, reply.text)
    return reply.json()


def _link(status: Mapping[str, Any]) -> str | None:
    return ((status.get("results") or {}).get("probabilities") or {}).get("url")


def _failure(status: Mapping[str, Any]) -> JobFailure:
    if status["status"] != "failed":
        return JobFailure("was cancelled.")
    reason = ": ".join(str(part) for part in (status.get("failure") or {}).values() if part)
    return JobFailure(f"failed: {reason or 'the service gives no reason'}")
