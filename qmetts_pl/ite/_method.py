"""The protocol of imaginary-time methods."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

from ..models import BasisState
from ._adaptive import AdaptiveQITE
from ._evolution import Evolution
from ._problem import ITEProblem


@runtime_checkable
class ITEMethod(Protocol):
    """Anything with this `evolve` can be passed as `method=`.

    It builds its answer with `problem.from_rotations` or `problem.from_vector`, which check gauge
    invariance and compute the infidelity. It must give the same answer each time for the same state.

    Examples:
        >>> class FirstOrder:
        ...     def evolve(self, problem, state):
        ...         psi = problem.vector(state)
        ...         return problem.from_vector(state, psi - problem.beta / 2 * problem.apply(psi))
        >>> qm.ite_fidelity(qm.z2_chain(2), "1+0", beta=0.1, method=FirstOrder()) > 0.9999
        True
    """

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Approximate the METTS of one basis state."""
        ...


def read_method(method: Any) -> ITEMethod:
    if method is None:
        return AdaptiveQITE()
    if isinstance(method, type):
        raise TypeError(
            f"method must be an instance: write {method.__name__}() instead of {method.__name__}."
        )
    if not isinstance(method, ITEMethod):
        raise TypeError(
            f"method must be AdaptiveQITE(), QITE(), ExactITE() or an object with evolve(problem, state), "
            f"but is {method!r}."
        )
    return method


def evolve_with(method: ITEMethod, problem: ITEProblem, state: BasisState) -> Evolution:
    evolution = method.evolve(problem, state)
    if not isinstance(evolution, Evolution) or evolution.initial != state:
        raise TypeError(
            f"{type(method).__name__}.evolve must return problem.from_rotations(state, ...) or "
            f"problem.from_vector(state, ...), but returned {evolution!r}."
        )
    return evolution
