"""Buying shots: one submission at a time, counted, capped and stored."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from ..bases import Readout
from ..models import BasisState
from ..stabilizer import bits
from ._backend import PENNYLANE
from ._checkpoint import Checkpoint, Record, Shots
from ._limits import DeviceLimits, pack
from ._routes import Metts, Register


class Order(NamedTuple):
    """Shots wanted of one circuit. `metts` is called only if the circuit makes it into the batch."""

    state: BasisState
    name: str
    readout: Readout
    shots: int
    metts: Callable[[], Metts]


class OutOfShots(Exception):
    """The cap leaves no room for another submission."""


class Supply:
    """Hands every shot, stored or new, to the listeners.

    A submission's randomness depends only on the seed and its number. Callers decide what to order only
    from the shots so far, so a resumed run repeats the uninterrupted one.
    """

    def __init__(
        self,
        register: Register,
        limits: DeviceLimits,
        seed: int,
        cap: int | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.register, self.limits = register, limits
        self.listeners: list[Callable[[Shots], None]] = []
        self.drawn = self.submissions = 0
        #: Shots under the cap that are set aside for later orders.
        self.reserved = 0
        self._seed, self._cap, self._checkpoint = seed, cap or math.inf, checkpoint
        #: What returned of a submission that was cut short.
        self._partial: list[Shots] = []

    @property
    def free(self) -> float:
        return self._cap - self.drawn - self.reserved

    def restore(self) -> None:
        records = self._checkpoint.records if self._checkpoint else []
        for record in records:
            self._partial += record.shots
            if record.last:
                self._deliver()
        records.clear()

    def submit(self, orders: Sequence[Order]) -> None:
        """Buy as many of the orders as fit in one batch, from the first on."""
        batch = [
            (orders[n], shots) for n, shots in pack([order.shots for order in orders], self.limits, self.free)
        ]
        # Measured QITE submits circuits of its own here, so the number of this submission is not yet known.
        states = [order.metts() for order, _ in batch]
        planned = {(n, order.state, order.name, shots) for n, (order, shots) in enumerate(batch)}
        if any(shots[:4] not in planned for shots in self._partial):
            # The run was changed since it stopped. What it had bought may already cover the orders.
            self._store([], last=True)
            self._deliver()
            return
        if not batch:
            raise OutOfShots
        missing = sorted(set(range(len(batch))) - {shots.position for shots in self._partial})
        if sum(shots for _, shots in batch) > self.free:
            return
        if self._checkpoint:
            sizes = (
                shots * (order.readout.width + 1) // 6 + len(order.state.bits) + 250 for order, shots in batch
            )
            self._checkpoint.reserve(sum(sizes))
        for job in [[n] for n in missing] if self.register.backend.job_per_circuit else [missing]:
            rng = np.random.default_rng([self._seed, self.submissions, job[0]])
            rows = self._run([(states[n], batch[n][0].readout, batch[n][1]) for n in job], rng)
            found = [Shots(n, *batch[n][0][:2], batch[n][1], part) for n, part in zip(job, rows, strict=True)]
            self._store(found, last=job[-1] == missing[-1])
        self._deliver()

    def expectations(self, metts: Metts, readout: Readout) -> Array:
        """The exact expectation of each of the readout's strings, which costs no shots."""
        wires = self.register.wires
        masks = [
            sum(int(bit) << q for q, bit in enumerate(column))
            for column in readout.parities.T[: readout.width]
        ]
        with PENNYLANE:
            operations = self.register.operations(metts, readout)
            values = self.register.backend.expectations(
                operations, [[wires[q] for q in bits(m)] for m in masks]
            )
        return values * (1 - 2.0 * readout.offsets[: readout.width])

    def _run(self, circuits: Sequence[tuple[Metts, Readout, int]], rng: np.random.Generator) -> list[Array]:
        with PENNYLANE:
            built = [(self.register.operations(metts, readout), shots) for metts, readout, shots in circuits]
            try:
                rows = self.register.backend.sample(built, self.register.wires, rng)
            except Exception as error:
                if self._checkpoint:
                    error.add_note(
                        "Every batch that returned is stored: the same call resumes from the checkpoint."
                    )
                elif self.drawn:
                    error.add_note(f"{self.drawn:,} shots had returned. With checkpoint=, a run keeps them.")
                raise
        return [readout.decode(part) for (_, readout, _), part in zip(circuits, rows, strict=True)]

    def _store(self, found: Sequence[Shots], *, last: bool) -> None:
        if self._checkpoint:
            if not found:
                self._checkpoint.reserve(100)
            self._checkpoint.append(Record(self.submissions, last, found))
        self._partial += found

    def _deliver(self) -> None:
        arrived, self._partial = self._partial, []
        self.submissions += 1
        self.drawn += sum(shots.bought for shots in arrived)
        for shots in arrived:
            for listener in self.listeners:
                listener(shots)
