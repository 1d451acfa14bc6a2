"""Sending circuits: one submission at a time, counted, capped and stored."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..circuits import Circuit, Outcomes, Preparation, Readout, Verdict
from ..models import BasisState
from ._backend import PENNYLANE
from .compiling import DeviceLimits, Program, Target
from .jobs import (
    Awaited,
    Dispatcher,
    Job,
    Journal,
    Outgoing,
    Placement,
    Progress,
    Record,
    SentCircuit,
    Service,
    Share,
    Shots,
    pack,
    require_length,
)
from .register import Register

#: Bounds on what is stored: base64 holds six bits in a byte, each circuit or job has this much other text,
#: and a qubit's label and flip rates, or a check's weight, take this much.
_BITS_PER_BYTE, _BYTES_PER_ENTRY, _BYTES_PER_QUBIT = 6, 250, 60


class Request(NamedTuple):
    """Shots wanted of one circuit. `prepare` is called only if the circuit makes it into the batch."""

    state: BasisState
    name: str
    readout: Readout
    shots: int
    prepare: Callable[[], Preparation]


class OutOfShots(Exception):
    """A cap leaves no room for another submission."""


class Batch:
    """The requests of one submission. Each is prepared and compiled once, and only when that is needed."""

    def __init__(self, requests: Sequence[Request], register: Register, target: Target) -> None:
        self.requests, self._register, self._target = requests, register, target
        self.preparation = cache(lambda n: requests[n].prepare())
        self.program = cache(self._compile)

    def circuit(self, request: int) -> Circuit:
        return self._register.circuit(self.preparation(request), self.requests[request].readout)

    def key(self, share: Share) -> tuple[int, BasisState, str, int]:
        """The first fields of the `Shots` that a share will be."""
        request = self.requests[share.request]
        return share.position, request.state, request.name, share.shots

    def outgoing(self, job: Job) -> Outgoing:
        programs = [self.program(circuit[0].request) for circuit in job]
        awaited = [
            [Awaited(*self.key(share), self.requests[share.request].readout.decoder) for share in circuit]
            for circuit in job
        ]
        return Outgoing(programs, [SentCircuit(p.qubits, a) for p, a in zip(programs, awaited, strict=True)])

    def stored_bytes(self, job: Job) -> int:
        """A bound for the job's ticket and its shots."""
        size, width = _BYTES_PER_ENTRY, self._register.width
        for share in shares_of([job]):
            request = self.requests[share.request]
            rows = share.shots * (request.readout.width + len(Verdict)) // _BITS_PER_BYTE
            size += rows + 2 * (len(request.state.bits) + _BYTES_PER_ENTRY) + _BYTES_PER_QUBIT * width
        for decoder in {self.requests[share.request].readout.decoder for share in shares_of([job])}:
            for parities in (decoder.strings, *(check.parities for check in decoder.checks)):
                size += 2 * parities.qubits.size // _BITS_PER_BYTE + _BYTES_PER_ENTRY
            size += _BYTES_PER_QUBIT * sum(len(check.weights) for check in decoder.checks)
        return size

    def _compile(self, request: int) -> Program:
        circuit = self.circuit(request)
        with PENNYLANE:
            return self._target.compile(circuit)


def shares_of(jobs: Iterable[Job]) -> list[Share]:
    return [share for job in jobs for circuit in job for share in circuit]


class Submitter:
    """Hands every shot, stored or new, to the listeners.

    A submission's randomness depends only on the seed and its number. Callers decide what to request only
    from the shots so far, so a resumed run repeats the uninterrupted one.
    """

    def __init__(
        self,
        register: Register,
        limits: DeviceLimits,
        seed: int,
        cap: int | None = None,
        journal: Journal | None = None,
        circuit_cap: int | None = None,
    ) -> None:
        self.register, self.limits, self.target = register, limits, register.backend.target
        self.listeners: list[Callable[[Shots], None]] = []
        self.drawn = 0
        #: Shots under the cap that are set aside for later requests.
        self.reserved = 0
        self._seed, self._cap, self._journal = seed, cap or math.inf, journal
        #: The circuits of the submissions that are complete, failed ones included.
        self.circuits, self._circuit_cap = 0, circuit_cap or math.inf
        self._progress, backend = Progress(journal), register.backend
        self._dispatcher = Dispatcher(backend, self._progress, seed) if isinstance(backend, Service) else None
        stored = (entry for entry in (journal.entries if journal else ()) if isinstance(entry, Placement))
        self._stored_placement = next((entry.qubits for entry in stored), None)
        self.target.line, self.target.placement = register.line, self._stored_placement

    @property
    def free(self) -> float:
        """The shots that the cap still allows."""
        return self._cap - self.drawn - self.reserved

    @property
    def free_circuits(self) -> float:
        return self._circuit_cap - self.circuits

    @property
    def submissions(self) -> int:
        return self._progress.submissions

    @property
    def jobs(self) -> int:
        """As the service counts them, failed ones included. A simulator's are its batches."""
        return self._progress.jobs

    @property
    def bounds_gates(self) -> bool:
        return bool(self.limits.max_gates or self.limits.max_batch_gates)

    def check(self, circuits: Iterable[Circuit]) -> None:
        """Refuse now what the device would refuse of these circuits later. Sends nothing."""
        for circuit in circuits:
            with PENNYLANE:
                if self.bounds_gates:
                    require_length(self.target.compile(circuit), self.limits)
                if circuit.protected:
                    self.register.backend.require_protected(circuit, self.register.wires)

    def circuits_for(self, requests: Sequence[Request]) -> int:
        """The circuits that these requests would come to, in one batch of any size."""
        limits = replace(
            self.limits, max_circuits=None, max_gates=None, max_batch_gates=None, max_batch_shots=None
        )
        wanted, batch = [request.shots for request in requests], Batch(requests, self.register, self.target)
        return sum(map(len, pack(wanted, limits, math.inf, self.target.shape, batch.program)))

    def restore(self) -> None:
        """Deliver the stored submissions, and fetch the jobs that were under way."""
        entries = self._journal.entries if self._journal else []
        for entry in entries:
            self._progress.add(entry)
            if isinstance(entry, Record) and entry.last:
                self._deliver()
        entries.clear()
        if self._dispatcher:
            with self._noting_what_is_kept():
                self._dispatcher.resume()

    def submit(self, requests: Sequence[Request]) -> None:
        """Draw as many of the requests as fit in one batch, from the first on."""
        batch, progress = Batch(requests, self.register, self.target), self._progress
        wanted = [request.shots for request in requests]
        limits, jobs = self.limits, []
        if 0 < self.free_circuits < (limits.max_circuits or math.inf):
            limits = replace(limits, max_circuits=int(self.free_circuits))
        if self.free_circuits > 0:
            jobs = pack(wanted, limits, self.free, self.target.shape, batch.program)
        shares = shares_of(jobs)
        # Measured QITE submits circuits of its own here, so the number of this submission is not yet known.
        for share in shares:
            batch.preparation(share.request)
        planned = set(map(batch.key, shares))
        # If the run was changed since it stopped, what it had drawn may already cover the requests.
        if all(shots[:4] in planned for shots in progress.arrived):
            if not jobs:
                raise OutOfShots
            if sum(share.shots for share in shares) > self.free or sum(map(len, jobs)) > self.free_circuits:
                return
            have = {shots.position for shots in progress.arrived}
            jobs = [[circuit for circuit in job if circuit[0].position not in have] for job in jobs]
            jobs = list(filter(None, jobs))
            # Circuits that failed have used up room under the cap, so the rest may have to be planned anew.
            if 0 < sum(map(len, jobs)) <= self._circuit_cap - progress.circuits:
                if self._journal:
                    self._journal.reserve(sum(map(batch.stored_bytes, jobs)))
                self.run(batch, jobs)
        if not progress.ended:
            progress.write(Record(self.submissions, True, []))
        self._deliver()

    def run(self, batch: Batch, jobs: Sequence[Job]) -> None:
        """Store the shots of these jobs. All are compiled before any is sent."""
        if self._dispatcher:
            outgoing = [batch.outgoing(job) for job in jobs]
            self._store_placement()
            with self._noting_what_is_kept():
                self._dispatcher.run(outgoing)
            return
        for job in jobs:
            shares = shares_of([job])
            circuits = [
                (batch.preparation(s.request), batch.requests[s.request].readout, s.shots) for s in shares
            ]
            with self._noting_what_is_kept():
                drawn = self.draw(
                    circuits, np.random.default_rng([self._seed, self.submissions, shares[0].position])
                )
            self._store_placement()
            found = [Shots(*batch.key(share), part) for share, part in zip(shares, drawn, strict=True)]
            self._progress.write(Record(self.submissions, job is jobs[-1], found))

    def expectations(self, preparation: Preparation, readout: Readout) -> Floats:
        return self.register.expectations(preparation, readout)

    def draw(
        self, circuits: Sequence[tuple[Preparation, Readout, int]], rng: np.random.Generator
    ) -> list[Outcomes]:
        """The decoded shots of one job of a device that answers at once."""
        circuit = cache(self.register.circuit)
        with PENNYLANE:
            built = [(circuit(state, readout), shots) for state, readout, shots in circuits]
            rows = self.register.backend.sample(built, self.register.wires, rng)
        return [
            readout.decoder.decode(part, rng) for (_, readout, _), part in zip(circuits, rows, strict=True)
        ]

    def _store_placement(self) -> None:
        if self.target.placement and self.target.chip and not self._stored_placement:
            self._stored_placement = self.target.placement
            self._progress.write(Placement(self._stored_placement))

    @contextmanager
    def _noting_what_is_kept(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if self._journal:
                error.add_note(
                    "All that was sent or has returned is stored: the same call resumes from the checkpoint."
                )
                raise
            if returned := self.drawn + sum(shots.bought for shots in self._progress.arrived):
                error.add_note(f"{returned:,} shots had returned. With checkpoint=, a run keeps them.")
            if sent := [receipt.job for receipt in self._progress.receipts.values() if receipt.job]:
                error.add_note(
                    f"Sent and not fetched: {', '.join(sent)}. With checkpoint=, the same call fetches them."
                )
            raise

    def _deliver(self) -> None:
        arrived, self.circuits = self._progress.complete(), self._progress.circuits
        self.drawn += sum(shots.bought for shots in arrived)
        for shots in arrived:
            for listener in self.listeners:
                listener(shots)
