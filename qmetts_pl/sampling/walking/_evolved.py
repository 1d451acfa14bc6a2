"""The evolved states of a run."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from cachetools import LRUCache

from ..._display import Report, Stage
from ..._threads import one_blas_thread
from ...circuits import Preparation
from ...devices import DeviceChoice, Register
from ...ite import ITEProblem, Measure, evolve_with, metts_of
from ...models import BASES, BasisState
from ..judging import Quality, assess
from ..planning import Plan

CACHE_BYTES = 1 << 29
#: The Python objects of one evolved state, beside its arrays.
_OVERHEAD_BYTES = 20_000
#: A check costs up to ten states. It falls on one state in the first of these numbers and, once one has
#: missed its tolerance, on one in the second. Each basis gets at least the fewest.
_CHECK_SPACINGS, _FEWEST_CHECKS = (32, 4), 3
#: What each worker thread has built for its latest run, so that it makes its propagator once.
_WORKER = threading.local()


class EvolvedStates:
    """Evolves each basis state once, and keeps the latest ones within a fixed amount of memory."""

    def __init__(
        self, plan: Plan, register: Register, measure: Measure | None, pool: Executor | None = None
    ) -> None:
        # A method that measures needs this process's device.
        self._plan, self._measure, self._pool = plan, measure, None if measure else pool
        self._run_id = secrets.token_hex()
        kept = plan.traits.state_bytes or 16 * plan.task.gauge.dimension * plan.traits.classical
        kept += register.reused_bytes
        angles = plan.traits.rotations * (register.route != "state")
        self.capacity = max(2, CACHE_BYTES // (kept + 8 * angles + _OVERHEAD_BYTES))
        self._cache: LRUCache[BasisState, Preparation] = LRUCache(self.capacity)
        self._quality: dict[BasisState, Quality] = {}

    def get(self, state: BasisState) -> Preparation:
        if state not in self._cache:
            self._keep(state, *_evolve(self._plan, state, self._measure))
        return self._cache[state]

    def quality(self, state: BasisState) -> Quality:
        if state not in self._quality:
            self.get(state)
        return self._quality[state]

    def evolve_ahead(self, states: Iterable[BasisState], report: Callable[[int, int], None]) -> None:
        """Evolve the first states that the cache can hold, side by side if there is a pool."""
        if not self._measure:
            wanted = list(dict.fromkeys(states))[: self.capacity]
            # Looking a state up keeps it from being dropped to make room for the others.
            self._evolve_all([state for state in wanted if self._cache.get(state) is None], report)

    def prepare(self, first: BasisState, report: Report) -> Preparation:
        """Build what all states share, and evolve the first."""
        if accuracy := self._plan.traits.matrix_product:
            with one_blas_thread():
                propagator = self._plan.task.for_basis("z").matrix_product(accuracy)
                propagator.prepare(lambda done, total: report(Stage("Setting up", done, total)))
        report(Stage("First state", 0, 1))
        preparation = self.get(first)
        report(Stage("First state", 1, 1))
        return preparation

    def assess_all(self, states: Iterable[BasisState], report: Report) -> None:
        """Complete what is known of a run's samples, which come in the order of their first visits.

        A resumed run has shots of states that this process has not evolved. And where the method leaves the
        check to the run, it falls on a share of the states. Only the samples decide on which.
        """
        sampled = list(dict.fromkeys(states))
        lacking = [state for state in sampled if state not in self._quality]
        self._evolve_all(lacking, lambda done, total: report(Stage("Checking stored states", done, total)))
        if not self._plan.traits.evolve_in_run:
            return
        for spacing in _CHECK_SPACINGS:
            missed = [state for state in sampled if not self._quality[state].converged]
            if spacing < _CHECK_SPACINGS[0] and not missed:
                return
            chosen = dict.fromkeys([*_spaced(sampled, spacing), *missed[:_FEWEST_CHECKS]])
            self._evolve_all(
                [state for state in chosen if self._quality[state].infidelity is None],
                lambda done, total: report(Stage("Checking states", done, total)),
                check=True,
            )

    def _evolve_all(
        self, states: list[BasisState], report: Callable[[int, int], None], *, check: bool = False
    ) -> None:
        if self._pool is None or len(states) < 2:
            evolved = (_evolve(self._plan, state, self._measure, check=check) for state in states)
        else:
            task = partial(_evolve_in_worker, self._run_id, _portable(self._plan), check)
            evolved = (outcome for outcome in self._pool.map(task, states))
        for done, (state, (preparation, quality)) in enumerate(zip(states, evolved, strict=True), 1):
            self._keep(state, preparation, quality)
            report(done, len(states))

    def _keep(self, state: BasisState, preparation: Preparation, quality: Quality) -> None:
        self._cache[state] = preparation
        # A state that left the cache comes back without its check.
        if quality.infidelity is not None or state not in self._quality:
            self._quality[state] = quality


def _spaced(states: list[BasisState], spacing: int) -> Iterator[BasisState]:
    """One in `spacing` of each basis's states, from all along the run."""
    for basis in BASES:
        own = [state for state in states if state.basis == basis]
        count = min(len(own), max(_FEWEST_CHECKS, round(len(own) / spacing)))
        yield from (own[(2 * n + 1) * len(own) // (2 * count)] for n in range(count))


def _evolve(
    plan: Plan, state: BasisState, measure: Measure | None = None, *, check: bool = False
) -> tuple[Preparation, Quality]:
    if state in plan.evolved:
        evolution = plan.evolved[state]
    elif plan.traits.evolve_in_run:
        evolution = plan.traits.evolve_in_run(plan.problem, state, check)
    else:
        evolution = evolve_with(plan.method, plan.problem, state, measure)
    return metts_of(evolution).preparation.in_frame(plan.frame), assess(plan, evolution)


def _portable(plan: Plan) -> Plan:
    """Without the device and the problem's caches, which are large or cannot be sent."""
    problem = ITEProblem(plan.problem.model, beta=plan.problem.beta, mu=plan.problem.mu)
    return replace(
        plan,
        problem=problem,
        evolved={},
        device=DeviceChoice(),
        traits=replace(plan.traits, evolve_vectors=None),
    )


def _evolve_in_worker(run_id: str, plan: Plan, check: bool, state: BasisState) -> tuple[Preparation, Quality]:
    if getattr(_WORKER, "run_id", None) != run_id:
        _WORKER.run_id, _WORKER.plan = run_id, _portable(plan)
    preparation, quality = _evolve(_WORKER.plan, state, check=check)
    return preparation.detached(plan.route), quality
