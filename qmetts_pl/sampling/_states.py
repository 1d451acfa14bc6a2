"""The evolved states of a run."""

from __future__ import annotations

from cachetools import LRUCache

from ..ite import ITEMethod, ITEProblem, evolve_with
from ..models import BasisState
from ._routes import Metts, Register, planned_rotations
from ._tomography import has_classical_state

CACHE_BYTES = 1 << 29


class EvolvedStates:
    """Evolves each basis state once, and keeps the latest ones within a fixed amount of memory."""

    def __init__(self, problem: ITEProblem, method: ITEMethod, register: Register) -> None:
        self._problem, self._method = problem, method
        self._checked = has_classical_state(problem, method)
        size = 16 * problem._dimension * self._checked + (16 << register.width) * register.reuses_states
        size += 8 * planned_rotations(problem, method) * (register.route != "state") + 20_000
        self.capacity = max(2, CACHE_BYTES // size)
        self._cache: LRUCache[BasisState, Metts] = LRUCache(self.capacity)
        self._quality: dict[BasisState, tuple[float | None, bool]] = {}

    def get(self, state: BasisState) -> Metts:
        if state not in self._cache:
            evolution = evolve_with(self._method, self._problem, state)
            self._quality[state] = (
                float(evolution.infidelity) if self._checked else None,
                bool(evolution.converged),
            )
            self._cache[state] = Metts(evolution)
        return self._cache[state]

    def quality(self, state: BasisState) -> tuple[float | None, bool]:
        """The infidelity, and whether the method converged."""
        if state not in self._quality:
            self.get(state)
        return self._quality[state]
