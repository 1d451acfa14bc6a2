"""The evolved states of a run."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from cachetools import LRUCache

from ...circuits import Preparation
from ...devices import DeviceChoice, Register
from ...ite import ITEProblem, Measure, evolve_with, metts_of
from ...models import BasisState
from ..judging import Quality, assess
from ..planning import Plan

CACHE_BYTES = 1 << 29
#: The Python objects of one evolved state, beside its arrays.
_OVERHEAD_BYTES = 20_000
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
            self._cache[state], self._quality[state] = _evolve(self._plan, state, self._measure)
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

    def assess_all(self, states: Iterable[BasisState], report: Callable[[int, int], None]) -> None:
        """A resumed run has shots of states that this process has not evolved."""
        self._evolve_all([state for state in dict.fromkeys(states) if state not in self._quality], report)

    def _evolve_all(self, states: list[BasisState], report: Callable[[int, int], None]) -> None:
        if self._pool is None or len(states) < 2:
            evolved = (_evolve(self._plan, state, self._measure) for state in states)
        else:
            task = partial(_evolve_in_worker, self._run_id, _portable(self._plan))
            evolved = (outcome for outcome in self._pool.map(task, states))
        for done, (state, outcome) in enumerate(zip(states, evolved, strict=True), 1):
            self._cache[state], self._quality[state] = outcome
            report(done, len(states))


def _evolve(plan: Plan, state: BasisState, measure: Measure | None = None) -> tuple[Preparation, Quality]:
    evolution = evolve_with(plan.method, plan.problem, state, measure)
    return metts_of(evolution).preparation, assess(plan, evolution)


def _portable(plan: Plan) -> Plan:
    """Without the device and the problem's caches, which are large or cannot be sent."""
    problem = ITEProblem(plan.problem.model, beta=plan.problem.beta, mu=plan.problem.mu)
    return replace(
        plan, problem=problem, device=DeviceChoice(), traits=replace(plan.traits, evolve_vectors=None)
    )


def _evolve_in_worker(run_id: str, plan: Plan, state: BasisState) -> tuple[Preparation, Quality]:
    if getattr(_WORKER, "run_id", None) != run_id:
        _WORKER.run_id, _WORKER.plan = run_id, _portable(plan)
    preparation, quality = _evolve(_WORKER.plan, state)
    return preparation.detached(plan.route), quality
