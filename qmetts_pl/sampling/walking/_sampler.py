"""One run of the METTS chain (White, Phys. Rev. Lett. 102, 190601 (2009)), on shots that are drawn ahead.

The shots of one circuit are independent. So they can be drawn in batches, kept on a stack for each state and
readout, and used once each in the order drawn. That leaves the chain's law as it is. A run repeats this:

1. Walk the chains as far as the stacks of collapses reach, and fill the series from the observables' stacks.
2. While steps are left, request the collapses that should carry the chains further.
3. Then request exactly the observables' shots that the samples still lack.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from operator import itemgetter

from ..._display import Report, Stage
from ...devices import DeviceChoice, OutOfShots, Request, Submitter, most_shots
from ...ite import Tomography, choose_burn_in, choose_route, traits_of
from ...models import BasisState
from ..planning import Odds, Plan
from ._calibration import Calibration
from ._evolved import EvolvedStates
from ._lookahead import Lookahead, choose_lookahead, has_few_states, thrifty_lookahead
from ._preflight import preflight
from ._replica import Replica

#: The gates of one batch are in memory all at once.
_BATCH_ROTATIONS = 500_000
#: So are the states that a simulator has evolved in real time, one for each circuit.
_BATCH_STATE_BYTES = 1 << 28
#: Collapses that are drawn and never used, for each one that is used.
_SPARE_COLLAPSES = 0.5
#: Under a cap, another round trip must add this share of the samples so far, unless it completes the run.
_WORTHWHILE_SHARE = 1 / 50


class Sampler:
    """All chains of all noise scales share each submission, and the evolved states."""

    def __init__(self, plan: Plan, submitter: Submitter, pool: Executor | None = None) -> None:
        self.plan, self.submitter = plan, submitter
        self.tomography = Tomography(plan.task.gauge, submitter)
        measure = self.tomography.measure if plan.traits.device_shots else None
        self.states = EvolvedStates(plan, submitter.register, measure, pool)
        self.calibration = Calibration(plan.task.gauge, submitter.register.width, plan.calibration_shots)
        self.replicas: list[Replica] = []
        self._pool, self._few_states = pool, False
        self._report: Report = lambda stage: None
        #: The samples that each replica completed, which only a cap makes fewer than asked.
        self.complete: list[int] = []
        self._bound_batches()

    @property
    def executions(self) -> int:
        """The shots that the estimate uses."""
        sampled = sum(r.executions(n) for r, n in zip(self.replicas, self.complete, strict=True))
        return sampled + self.tomography.shots + self.calibration.shots

    def run(self, report: Report) -> None:
        self._report = report
        self._start()
        self.submitter.restore()
        noisiest = self.replicas[-1]
        preflight(
            self.plan, self.submitter, noisiest, self.states, self._report_fits, few_states=self._few_states
        )
        while self._submit(self.calibration.requests()):
            pass
        for replica in self.replicas:
            replica.flips = self.calibration.extra_flips(replica.scale or 1)
            replica.forget_failures()
        while self.calibration.is_usable:
            for replica in self.replicas:
                replica.advance()
            self._report_steps()
            if not (self._draw_collapses() or self._submit(self._affordable_gaps())):
                break
            for replica in self.replicas:
                replica.require_usable_shots()
        self.complete = [replica.finish() for replica in self.replicas]

    def _start(self) -> None:
        plan, submitter = self.plan, self.submitter
        counts = plan.chains_by_scale
        starts = [state for count in counts.values() for state in plan.starts()[:count]]
        if plan.device_burn_in < plan.burn_in:
            starts = _burn_in_on_the_simulator(plan, starts, self._pool, self._report)
        for scale, samples in plan.samples_by_scale.items():
            own, starts = starts[: counts[scale]], starts[counts[scale] :]
            self.replicas.append(Replica(plan, submitter, self.states, own, samples, scale))
        submitter.listeners += [self.calibration.receive, *(replica.receive for replica in self.replicas)]
        self._few_states = has_few_states(plan, submitter, self._total_steps, self.states.capacity)
        self._lookahead = choose_lookahead(plan, submitter, self._few_states)
        if self._few_states:
            sector = plan.task.theory.sector
            for state in (state for basis in plan.bases for state in plan.problem.model.basis_states(basis)):
                for replica in self.replicas if sector is None or sector.admits(state) else ():
                    replica.chains.position(state)

    def _bound_batches(self) -> None:
        register, limits = self.submitter.register, self.submitter.limits
        most = self.states.capacity * (1 + len(self.plan.settings.groups))
        evolution = max((sum(len(part.angles) for part in each) for each in self.plan.evolutions), default=0)
        if evolution and register.continues_evolutions:
            most = min(most, max(_BATCH_STATE_BYTES // register.state_bytes, 1))
        elif evolution or (register.route != "state" and not register.reuses_states):
            rotations = (self.plan.traits.rotations + evolution) * max(self.plan.scales, default=1)
            most = min(most, max(_BATCH_ROTATIONS // max(rotations, 1), 1))
        self.submitter.limits = replace(limits, max_circuits=min(most, limits.max_circuits or most))

    def _submit(self, requests: list[Request]) -> bool:
        try:
            if requests:
                self.submitter.submit(requests)
        except OutOfShots:
            return False
        return bool(requests)

    def _draw_collapses(self) -> bool:
        """Under a cap, the observables of the samples so far come first."""
        steps = [replica.chains.steps_until(replica.goal()) for replica in self.replicas]
        if any(steps) and self.submitter.free < math.inf:
            self.submitter.reserved = self._shots_to_complete(self._samples)
            steps = list(map(min, steps, self._affordable_steps()))
        requests = [request for part in self._look_ahead(self._lookahead, steps) for request in part]
        if requests and self.submitter.free_circuits < math.inf:
            requests = self._within_the_circuit_cap(requests, steps)
        drawn = self._submit(requests)
        self.submitter.reserved = 0
        return drawn

    def _look_ahead(self, rule: Lookahead, steps: Sequence[int]) -> list[list[Request]]:
        """The requests of each replica, whose states are then evolved."""
        parts = [rule(r, count) for r, count in zip(self.replicas, steps, strict=True) if count > 0]
        self.states.evolve_ahead([request.state for part in parts for request in part], self._report_fits)
        return parts

    def _within_the_circuit_cap(self, requests: list[Request], steps: Sequence[int]) -> list[Request]:
        """If drawing ahead would leave no circuits to measure with, the run goes on state by state."""
        plan, free = self.plan, self.submitter.free_circuits
        gaps, settings = self._gaps(plan.samples), range(len(plan.settings.groups) * bool(plan.shots))
        first_samples = [
            replica.request(state, setting, plan.shots or 1)
            for replica in self.replicas
            if not replica.series.used
            for state in replica.chains.waiting()[:1]
            for setting in settings
        ]
        if self.submitter.circuits_for([*requests, *gaps, *first_samples]) <= free:
            return requests
        if gaps or free <= len(settings):
            return []
        # The cap cuts off the end of the list, which each noise scale must share.
        parts = self._look_ahead(thrifty_lookahead(plan, self.submitter), steps)
        ranked = [(n / len(part), request) for part in parts for n, request in enumerate(part)]
        return [request for _, request in sorted(ranked, key=itemgetter(0))]

    def _affordable_steps(self) -> list[int]:
        burn_ins = [max(replica.chains.burn_in - replica.chains.steps, 0) for replica in self.replicas]
        stride, odds = self.plan.stride, self.replicas[-1].odds
        spare = self.submitter.free - sum(burn_ins) * odds.collapse_shots(stride) / stride
        each = self.plan.shots_per_sample(odds)
        samples = max(int(spare / (each + _SPARE_COLLAPSES * odds.collapse_shots(stride))), spare >= each)
        completes = stride * samples >= self._total_steps - self._steps
        samples *= completes or samples > _WORTHWHILE_SHARE * self._samples
        # Sharing out the total keeps the scales in proportion, however few samples each round adds.
        goals = _shared(self._samples + samples, [replica.samples for replica in self.replicas])
        return [r.chains.steps_until(min(n, r.samples)) for n, r in zip(goals, self.replicas, strict=True)]

    def _affordable_gaps(self) -> list[Request]:
        """The observables' shots for as many samples as the cap allows."""
        samples = self.plan.samples
        if self.submitter.free < math.inf:
            samples = bisect_right(range(1, samples + 1), self.submitter.free, key=self._shots_to_complete)
        return self._gaps(samples)

    def _gaps(self, samples: int) -> list[Request]:
        """For each scale's share of the samples, as far as its chains have come."""
        shares = _shared(samples, [replica.samples for replica in self.replicas])
        return [
            request
            for replica, n in zip(self.replicas, shares, strict=True)
            for request in replica.gaps(min(n, len(replica.chains.path), replica.goal()))
        ]

    def _shots_to_complete(self, samples: int) -> int:
        return most_shots([request.shots for request in self._gaps(samples)], self.submitter.limits)

    @property
    def _steps(self) -> int:
        return sum(replica.chains.steps for replica in self.replicas)

    @property
    def _total_steps(self) -> int:
        return sum(replica.chains.total for replica in self.replicas)

    @property
    def _samples(self) -> int:
        return sum(len(replica.chains.path) for replica in self.replicas)

    def _report_fits(self, done: int, total: int) -> None:
        """A large model evolves a new state at every step, and that is what takes the time."""
        if self._few_states:
            self._report(Stage("Evolving", done, total))
        else:
            self._report(Stage("Sampling", min(self._steps + done, self._total_steps), self._total_steps))

    def _report_steps(self) -> None:
        if not self._few_states:
            self._report_fits(0, 0)
        elif self._steps:
            used = self._steps + sum(replica.series.used for replica in self.replicas)
            total = self._total_steps + self.plan.samples * (self.plan.per_sample - self.plan.stride)
            self._report(Stage("Sampling", used, total))


def _shared(count: int, sizes: Sequence[int]) -> list[int]:
    """Split a count in proportion to the sizes."""
    ends = [count * sum(sizes[: n + 1]) // max(sum(sizes), 1) for n in range(len(sizes))]
    return [end - start for start, end in zip([0, *ends], ends, strict=False)]


def _burn_in_on_the_simulator(
    plan: Plan, starts: list[BasisState], pool: Executor | None, report: Report
) -> list[BasisState]:
    """Where each chain is after its burn-in. That needs no circuit, so the states are evolved exactly."""
    method, simulator = choose_burn_in(plan.method, plan.task), DeviceChoice()
    traits = traits_of(method, plan.task.for_basis(plan.bases[-1]))
    warm_up = replace(
        plan.without_observables(),
        method=method,
        traits=traits,
        device=simulator,
        route=choose_route("state", plan.task.gauge, traits, simulator),
        initial=starts,
        chains=len(starts),
        chosen_chains=(),
        samples=len(starts),
        burn_in_on="device",
        scales=(),
        draws_by_weights=False,
        shot_cap=None,
        circuit_cap=None,
        odds=Odds(acceptance=1.0 if plan.task.tuning.projects else plan.task.tuning.acceptance),
        evolved={},
    )
    register = warm_up.open_register()
    # The device's submissions count from 0 too, so the seed must be another.
    sampler = Sampler(warm_up, Submitter(register, register.backend.limits, plan.seed + 2**64), pool)
    sampler.run(lambda stage: report(stage._replace(label=f"Burn-in: {stage.label.lower()}")))
    chains = sampler.replicas[0].chains
    return [chains.states[state] for state in chains.path]
