"""The jobs that were sent and the shots that have returned, and the place that keeps them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, TypeAlias

from ...circuits import Decoder, Outcomes
from ...models import BasisState


class Shots(NamedTuple):
    """What one circuit returned."""

    position: int
    state: BasisState
    readout: str
    bought: int
    outcomes: Outcomes


class Awaited(NamedTuple):
    """`Shots` that have not yet returned."""

    position: int
    state: BasisState
    readout: str
    bought: int
    decoder: Decoder


class SentCircuit(NamedTuple):
    """One circuit of a job: the qubits to read from its result, and whom its shots are for."""

    qubits: tuple[int, ...]
    shares: Sequence[Awaited]

    @property
    def shots(self) -> int:
        return sum(share.bought for share in self.shares)


@dataclass(frozen=True)
class Ticket:
    """A job that is about to be sent under a token, with all that it takes to read its result."""

    token: str
    circuits: Sequence[SentCircuit]

    @property
    def positions(self) -> list[int]:
        return [share.position for circuit in self.circuits for share in circuit.shares]


@dataclass(frozen=True)
class Receipt:
    """The service's id of a ticket's job. `missed` once the user has been told that it was not found."""

    token: str
    job: str | None = None
    missed: bool = False


@dataclass(frozen=True)
class Placement:
    """The machine's qubits that the run uses."""

    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Record:
    """Some or all circuits of one submission. The `last` record completes it, and `token` ends a ticket."""

    submission: int
    last: bool
    shots: Sequence[Shots]
    token: str | None = None
    #: The id of the job, if the service counts it.
    job: str | None = None


Entry: TypeAlias = Ticket | Receipt | Placement | Record


class Journal(Protocol):
    """Keeps entries beyond the life of the process."""

    entries: list[Entry]

    def reserve(self, size: int) -> None: ...

    def append(self, entry: Entry) -> None: ...


class Progress:
    """What the entries so far add up to. A live run and a resumed one go through the same `add`."""

    def __init__(self, journal: Journal | None) -> None:
        self.journal = journal
        self.submissions = self.jobs = self.circuits = 0
        #: What has returned of the submission under way.
        self.arrived: list[Shots] = []
        #: Whether its last record is written.
        self.ended = False
        #: The tickets that have not ended, by their tokens.
        self.tickets: dict[str, Ticket] = {}
        self.receipts: dict[str, Receipt] = {}

    def write(self, entry: Entry) -> None:
        if self.journal:
            self.journal.append(entry)
        self.add(entry)

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Ticket):
            self.tickets[entry.token], self.receipts[entry.token] = entry, Receipt(entry.token)
        elif isinstance(entry, Receipt):
            self.receipts[entry.token] = entry
        elif isinstance(entry, Record):
            self.arrived += entry.shots
            self.ended = entry.last
            self.jobs += bool(entry.job if entry.token else entry.shots)
            if not entry.token:
                self.circuits += len(entry.shots)
            else:
                self.circuits += len(self.tickets[entry.token].circuits) * bool(entry.job)
                del self.tickets[entry.token], self.receipts[entry.token]

    def miss(self, token: str) -> None:
        self.write(replace(self.receipts[token], missed=True))

    def complete(self) -> list[Shots]:
        """End the submission. The shots come in the order of the batch, whichever job returned first."""
        arrived, self.arrived = sorted(self.arrived, key=lambda shots: shots.position), []
        self.tickets.clear()
        self.receipts.clear()
        self.submissions, self.ended = self.submissions + 1, False
        return arrived
