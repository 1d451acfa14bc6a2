"""Sending a service its jobs, so that none is lost and none is paid twice.

Each job goes through three entries of the journal: a ticket with a fresh token before it is sent, a receipt
with the service's id before anyone waits, and a record of its shots. Wherever the process dies, the next one
can fetch the job by its id, or look it up by its token.
"""

from __future__ import annotations

import secrets
from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from http import HTTPStatus
from typing import NamedTuple

import numpy as np

from ..._arrays import Bits
from .._backend import PENNYLANE
from ..compiling import Program
from ._journal import Progress, Receipt, Record, SentCircuit, Shots, Ticket
from ._patience import BRIEF_OUTAGE, Outage, is_down, outlast
from ._service import JobFailure, Service

#: The random part of a token. With its prefix it has 23 characters, which is short enough for any tag.
_TOKEN_BYTES = 8
#: The random numbers of a job come in streams. Stream 1 gives the chains' first states.
_SENDING, _READING = 2, 3
_FAILURES_SHOWN = 5


class Outgoing(NamedTuple):
    """One job."""

    programs: Sequence[Program]
    circuits: Sequence[SentCircuit]


class Dispatcher:
    def __init__(self, service: Service, progress: Progress, seed: int) -> None:
        self._service, self._progress, self._seed = service, progress, seed

    def run(self, jobs: Iterable[Outgoing]) -> None:
        """Send the jobs and store their shots. After a failure, those already sent are still collected."""
        waiting: deque[str] = deque()
        failures: list[str] = []
        for job in jobs:
            if len(waiting) == self._service.open_jobs and (failures := self._collect(waiting.popleft())):
                break
            waiting.append(self._send(job))
        self._finish(waiting, failures)

    def resume(self) -> None:
        """Collect what an earlier process had sent. A ticket whose job never arrived stays, for `run`."""
        progress = self._progress
        for token, receipt in list(progress.receipts.items()):
            if not self._service.keeps_jobs:
                self._end(token, None)
            elif receipt.job is None:
                self._look_up(token)
        self._finish([token for token, receipt in progress.receipts.items() if receipt.job], [])

    def _finish(self, tokens: Iterable[str], failures: list[str]) -> None:
        for token in tokens:
            failures += self._collect(token)
        if more := failures[_FAILURES_SHOWN:]:
            failures[_FAILURES_SHOWN:] = [f"There are {len(more)} more failures."]
        if failures:
            raise RuntimeError("\n".join(failures))

    def _send(self, job: Outgoing) -> str:
        service, progress = self._service, self._progress
        ticket = Ticket(f"qmetts-{secrets.token_hex(_TOKEN_BYTES)}", job.circuits)
        unsent = (t for t in progress.tickets.values() if progress.receipts[t.token].job is None)
        if earlier := next((t for t in unsent if _contents(t) == _contents(ticket)), None):
            ticket = earlier
        else:
            progress.write(ticket)

        def send() -> str:
            with PENNYLANE:
                return service.send(
                    job.programs, job.circuits[0].shots, ticket.token, self._rng(ticket, _SENDING)
                )

        try:
            # A service that asks us to slow down has accepted nothing, so that alone is tried again.
            job_id = outlast(send, lambda error: service.http_status(error) == HTTPStatus.TOO_MANY_REQUESTS)
        except Exception as error:
            status = service.http_status(error)
            # A refusal says nothing about an earlier attempt, so its token is kept.
            if status and not is_down(status) and not earlier:
                self._end(ticket.token, None)
                raise RuntimeError(f"The {service.job_noun} was refused: {error}") from error
            if status is None or not self._look_up(ticket.token, after=error):
                raise
        else:
            progress.write(Receipt(ticket.token, job_id))
        return ticket.token

    def _look_up(self, token: str, after: Exception | None = None) -> bool:
        """Whether the service has a job under the token, though we never got its id."""
        service, progress = self._service, self._progress
        try:
            job_id = service.patiently(partial(service.find, token), BRIEF_OUTAGE)
        except Exception as error:
            # A service that is out of reach will list its jobs later. One that refuses to, never may.
            if progress.receipts[token].missed and not isinstance(error, Outage) and not after:
                return False
            progress.miss(token)
            raise RuntimeError(
                f"The reply to the {service.job_noun} {token} was lost{f' ({after})' if after else ''}, and "
                f"the service did not say whether it has it: {error} The same call looks for it again. If "
                "the service is up and still does not list its jobs, that call sends this one again."
            ) from error
        if job_id:
            progress.write(Receipt(token, job_id))
        return bool(job_id)

    def _collect(self, token: str) -> list[str]:
        """Wait for a job, store what it gives, and return its failures."""
        service, progress = self._service, self._progress
        ticket, receipt = progress.tickets[token], progress.receipts[token]
        name, rng = f"The {service.job_noun} {receipt.job}", self._rng(ticket, _READING)
        try:
            results = service.fetch(str(receipt.job), ticket.circuits, rng)
        except JobFailure as failure:
            results = [failure] * len(ticket.circuits)
        except Exception as error:
            if service.http_status(error) != HTTPStatus.NOT_FOUND:
                error.add_note(f"{name} was being fetched.")
                raise
            # It may belong to another account, so it is given up only once the user has been told.
            if receipt.missed:
                self._end(token, receipt.job)
                return []
            progress.miss(token)
            return [
                f"{name} is unknown to the service ({error}). Check the credentials. The same call asks for "
                "it once more, and then sends its circuits again."
            ]
        found, failures = [], []
        for circuit, rows in zip(ticket.circuits, results, strict=True):
            if isinstance(rows, JobFailure):
                failures.append(f"{name} {rows}")
            elif not len(rows):
                failures.append(f"{name} returned no shots for a circuit.")
            else:
                found += _shared_out(circuit, rows, rng)
        self._end(token, receipt.job, found)
        service.track([circuit.shots for circuit in ticket.circuits])
        return list(dict.fromkeys(failures))

    def _end(self, token: str, job_id: str | None, found: Sequence[Shots] = ()) -> None:
        self._progress.write(Record(self._progress.submissions, False, found, token, job_id))

    def _rng(self, ticket: Ticket, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, self._progress.submissions, ticket.positions[0], stream])


def _contents(ticket: Ticket) -> list[list[tuple[object, ...]]]:
    return [[share[:4] for share in circuit.shares] for circuit in ticket.circuits]


def _shared_out(circuit: SentCircuit, rows: Bits, rng: np.random.Generator) -> list[Shots]:
    """Services return equal outcomes next to each other, and at times a few shots more or fewer."""
    ends = np.cumsum([share.bought for share in circuit.shares]) * len(rows) // circuit.shots
    parts = np.split(rng.permutation(rows), ends[:-1])
    return [
        Shots(*share[:4], share.decoder.decode(part, rng))
        for share, part in zip(circuit.shares, parts, strict=True)
    ]
