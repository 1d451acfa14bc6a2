"""A run on the built-in simulator, which notes what the real device would be sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..._arrays import Floats
from ...circuits import Outcomes, Preparation, Readout, Verdict, tapered_readout
from ...devices import Batch, DeviceChoice, Job, Register, Submitter, override
from ...ite import choose_route, open_register
from ..planning import Plan


class Rehearsal(Submitter):
    """Packs and compiles for the real device, and draws the shots from loaded states."""

    def __init__(self, plan: Plan) -> None:
        gauge, traits = plan.task.gauge, plan.traits
        register = Register(
            gauge,
            plan.route,
            DeviceChoice("null.qubit"),
            rotations=traits.rotations,
            line=traits.line,
            ancillas=traits.ancillas,
            stands_for=plan.device,
        )
        target = plan.device.target(register.width)
        register.backend.target, limits = target, override(target.limits, plan.limits)
        super().__init__(register, limits, plan.seed, plan.shot_cap, circuit_cap=plan.circuit_cap)
        self._gauge, self._odds = gauge, plan.odds
        # Measured QITE may be far beyond any simulator. Its gates do not depend on what is measured.
        self._simulator = None
        if traits.classical:
            route = choose_route("state", gauge, traits, DeviceChoice())
            self._simulator = Submitter(
                open_register(gauge, route, traits, DeviceChoice()), limits, plan.seed
            )
        #: (two-qubit gates, depth, shots) of each circuit, job by job.
        self.sent: list[list[tuple[int, int, int]]] = []

    def run(self, batch: Batch, jobs: Sequence[Job]) -> None:
        count = cache(lambda request: self.target.count_gates(batch.circuit(request)))
        for job in jobs:
            self.sent.append([(*count(shares[0].request), sum(s.shots for s in shares)) for shares in job])
        super().run(batch, jobs)
        # The simulator runs a circuit once for each request that shares it, and the service would not.
        self._progress.circuits = sum(map(len, self.sent))

    def expectations(self, preparation: Preparation, readout: Readout) -> Floats:
        if not self._simulator:
            return np.zeros(readout.width)
        return self._simulator.expectations(preparation, self._twin(readout))

    def draw(
        self, circuits: Sequence[tuple[Preparation, Readout, int]], rng: np.random.Generator
    ) -> list[Outcomes]:
        if self._simulator:
            twin = cache(self._twin)
            return self._simulator.draw([(state, twin(readout), n) for state, readout, n in circuits], rng)
        return [self._made_up(readout, shots, rng) for _, readout, shots in circuits]

    def _made_up(self, readout: Readout, shots: int, rng: np.random.Generator) -> Outcomes:
        """Random bits, which are rejected as often as the plan expects."""
        outcomes = Outcomes.all_kept(rng.integers(2, size=(shots, readout.width), dtype=np.uint8))
        if any(condition.verdict == Verdict.SECTOR for condition in readout.conditions):
            outcomes.verdicts[rng.random(shots) >= self._odds.acceptance] = Verdict.SECTOR
        if self._odds.success < 1:
            outcomes.verdicts[rng.random(shots) >= self._odds.success] = Verdict.ANCILLA
        return outcomes

    def _twin(self, readout: Readout) -> Readout:
        """The same strings, read on the simulator's register, which has no noise to scale."""
        if self.register.tapered or not self._gauge.logical_qubits:
            return replace(readout, noise_scale=None)
        return tapered_readout(self._gauge, readout)
