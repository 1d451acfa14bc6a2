"""Sending IonQ its jobs, and fetching their histograms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from http import HTTPStatus
from typing import Any

import numpy as np

from ...._arrays import Bits
from ..._backend import patched, warn_of_setting
from ...compiling import Program, Target
from ...jobs import NO_ANSWER, JobFailure, SentCircuit, Service, pauses
from ._compiling import IonQTarget
from ._histograms import shots_of

#: Result formats: outcomes as numbers whose bit q is qubit q, or as text whose character q is qubit q.
_BY_NUMBER, _BY_TEXT = "ionq.result.probabilities.json.v1", "ionq.result.probabilities.json.v2"
#: A lost job is looked for among this many of the newest, in pages of 100.
_PAGES, _PAGE = 50, 100
_TAG = "qmetts_token"
#: Each circuit's own job takes its name, by which the results are paired.
_CIRCUIT_NAME = "qmetts-circuit-{}"
#: The metadata that marks a job whose circuits have names, as those of earlier releases do not.
_NAMED = "qmetts_circuit_names"


class IonQ(Service):
    plugin_classes, device_names, extra = ("IonQDevice",), ("ionq.simulator", "ionq.qpu"), "ionq"
    job_noun = "IonQ job"

    @classmethod
    def complete_options(cls, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        raw = {"error_mitigation": {"debiasing": False}} if name == "ionq.qpu" else {}
        return {**raw, **options}

    @classmethod
    def target_by_name(cls, name: str, options: Mapping[str, Any], width: int) -> Target:
        machine = options.get("backend") or options.get("noise_model")
        return IonQTarget(machine, simulator=name != "ionq.qpu", native=options.get("gateset") == "native")

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        core = self.core
        self.simulator = core.target == "simulator"
        self.target = IonQTarget(
            core.noise_model if self.simulator else core.target.partition(".")[2] or "aria-1",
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
        asked = self.core.error_mitigation or {}
        if not self.simulator and asked.get("debiasing") is not False:
            warn_of_setting(
                "IonQ's debiasing is on from 500 shots, and alters the shots that the chain needs raw. "
                'Set error_mitigation={"debiasing": False}.'
            )
        if asked.get("symmetry_verification"):
            warn_of_setting(
                "IonQ's symmetry_verification discards outcomes, and the chain needs its shots raw. "
                "Leave it out of error_mitigation."
            )

    def send(self, programs: Sequence[Program], shots: int, token: str, rng: np.random.Generator) -> str:
        # A noise seed would give every job the same shots.
        with patched(self.core, noise_seed=None):
            self.core.reset(circuits_array_length=len(programs))
        job = {"name": token, **self.core.job, "shots": shots}
        # The service takes only text as metadata.
        job["metadata"] = {name: str(value) for name, value in job.get("metadata", {}).items()}
        job["metadata"] |= {_TAG: token, _NAMED: "yes"}
        if not self.simulator:
            raw = {"symmetry_verification": False, **(self.core.error_mitigation or {})}
            # Debiasing runs variants of a circuit on other ions than those that are calibrated.
            raw |= {"debiasing": False} if programs[0].protected else {}
            job["settings"] = {**job.get("settings", {}), "error_mitigation": raw}
        circuits = [
            {"name": _CIRCUIT_NAME.format(n), "circuit": program.content["circuit"]}
            for n, program in enumerate(programs)
        ]
        job["input"] = {"qubits": len(programs[0].qubits), "gateset": programs[0].content["gateset"]}
        job["input"].update(
            {"circuits": circuits} if len(circuits) > 1 else {"circuit": circuits[0]["circuit"]}
        )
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
        if status.get("child_job_ids"):
            histograms = self._of_children(status, len(circuits))
        elif status["status"] != "completed":
            raise _failure(status)
        elif len(circuits) == 1:
            histograms = [self._shares(status)]
        else:
            histograms = self._of_children(
                {**status, "child_job_ids": list(self._shares(status))}, len(circuits)
            )
        exact = self.simulator and self.core.noise_model in (None, "ideal")
        return [
            found if isinstance(found, JobFailure) else shots_of(found, circuit, rng, exact=exact)
            for found, circuit in zip(histograms, circuits, strict=True)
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

    def _of_children(self, parent: Mapping[str, Any], count: int) -> list[Any]:
        """Each circuit is a job of its own, so those that did complete can be had. They come in any order."""
        completed = parent["status"] == "completed"
        together = self._shares(parent) if completed and _link(parent) else {}

        def histogram(child: Mapping[str, Any] | None) -> Any:
            if child and child["status"] == "completed":
                return together.get(child["id"]) or self._shares(child)
            return _failure(child if child and (child.get("failure") or completed) else parent)

        children = [self._child(child, completed=completed) for child in parent["child_job_ids"]]
        by_name = {child.get("name"): child for child in children if child}
        names = [_CIRCUIT_NAME.format(n) for n in range(count)]
        if by_name and by_name.keys().isdisjoint(names):
            if _NAMED in (parent.get("metadata") or ()):
                warn_of_setting(
                    "IonQ did not return the names of a job's circuits, so their results are paired by an "
                    "order that it does not promise. Check the means against qm.exact on a small model."
                )
            return list(map(histogram, children))
        if completed and not by_name.keys() >= set(names):
            raise RuntimeError(
                "IonQ calls the job complete, but lacks some of its circuits. Try again later."
            )
        return [histogram(by_name.get(name)) for name in names]

    def _child(self, child: str, *, completed: bool) -> dict[str, Any] | None:
        try:
            return self._wait(child)
        except _Refusal as refusal:
            # A job that failed early may never have made its children.
            if refusal.status != HTTPStatus.NOT_FOUND or completed:
                raise
            return None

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
