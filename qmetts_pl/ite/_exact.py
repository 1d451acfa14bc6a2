"""The reference method."""

from __future__ import annotations

from dataclasses import dataclass

from ..models import BasisState
from ._evolution import Evolution
from ._problem import ITEProblem


@dataclass(frozen=True)
class ExactITE:
    """The exact METTS, computed classically and loaded as a state. For simulators only.

    Examples:
        >>> qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0, method=qm.ExactITE()).infidelity
        0.0
    """

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state."""
        target = problem.target(state)
        evolution = Evolution(problem, state, vector=lambda: target)
        # The state is the target itself, and computing that twice would double the cost.
        evolution.infidelity = 0.0
        return evolution
