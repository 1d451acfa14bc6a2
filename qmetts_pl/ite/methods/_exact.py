"""The reference method."""

from __future__ import annotations

from dataclasses import dataclass

from ...circuits import Preparation
from ...models import BasisState
from .._evolution import Evolution, Metts
from .._method import Method, Traits
from .._problem import ITEProblem
from .._task import Task, task_of


@dataclass(frozen=True)
class ExactITE(Method):
    """The exact METTS, computed classically and loaded as a state. For simulators only.

    Examples:
        >>> qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0, method=qm.ExactITE()).infidelity
        0.0
    """

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state."""
        task, state = task_of(problem), problem.model.state(state)
        target = task.dense.target(state)
        return Evolution(Metts(task, Preparation(task.gauge, state, state=lambda: target), infidelity=0.0))

    def _traits(self, task: Task) -> Traits:
        task.dense.require_vectors(0)
        return Traits(work_bytes=task.dense.memory(0), loads_state=True, complex_states=True)
