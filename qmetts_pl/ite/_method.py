"""What an imaginary-time method must do, and what it may say of itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from .._arrays import Array
from .._checks import real
from ..circuits import Ancillas
from ..models import BasisState
from ..stabilizer import Gate
from ..states import Accuracy
from ._evolution import Evolution
from ._problem import ITEProblem
from ._task import Measure, Task

#: The overlap of a long line has rounding errors near 1e-15 for each qubit.
_FINEST_TOL = 1e-12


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


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a method needs and gives on one problem. The defaults describe a user's own method."""

    #: The memory that it takes, beside that of a simulator.
    work_bytes: int = 0
    #: The memory that one evolved state keeps, unless that is a vector.
    state_bytes: int | None = None
    #: If it takes the exact METTS as matrix-product states and not as vectors, their accuracy.
    matrix_product: Accuracy | None = None
    #: If it loads matrix products that are read by one-qubit gates alone, the CNOTs of their frame.
    frame: tuple[Gate, ...] | None = None
    #: If a run need not check each state: what evolves one for a run, and checks it where the flag says so.
    evolve_in_run: Callable[[ITEProblem, BasisState, bool], Evolution] | None = None
    #: Whether it loads its states, which only a simulator can do.
    loads_state: bool = False
    #: Whether it has each METTS classically, and so knows its infidelity.
    classical: bool = True
    #: Whether it is known to evolve the complex states of the Y basis well, which may then be a default.
    complex_states: bool = False
    #: The shots per setting that it measures on the device, if it does.
    device_shots: float | None = None
    #: The qubits that its circuits take beside the model's.
    ancillas: Ancillas = field(default_factory=Ancillas)
    #: The length of each circuit, if that is known before a fit.
    rotations: int = 0
    #: If its tapered circuits join only neighbours in some order of the logical qubits, that order.
    line: tuple[int, ...] | None = None
    #: The infidelity that it promises, and what to do where it misses that.
    tolerance: float = math.inf
    advice: str = "and did not converge. Make the method more accurate, or choose another."
    #: Evolves many vectors at once, as rows. Returns the states, and whether each converged.
    evolve_vectors: Callable[[Array], tuple[Array, Array]] | None = None


class Method:
    """The base of the methods that say more of themselves than `ITEMethod` asks."""

    def _traits(self, task: Task) -> Traits:
        return Traits(work_bytes=task.dense.memory(0))

    def _for_decaying_qubits(self, task: Task) -> Method:
        """With what the user left open chosen for a machine on which waiting does harm."""
        return self


def read_tol_per_qubit(tol: Any) -> Any:
    if not _FINEST_TOL <= (checked := real("tol", tol)) < 1:
        raise ValueError(
            f"tol is an infidelity for each logical qubit, and must be from {_FINEST_TOL:g} to below 1, "
            f"but is {tol}."
        )
    return checked


def for_decaying_qubits(method: ITEMethod, task: Task) -> Any:
    return method._for_decaying_qubits(task) if isinstance(method, Method) else method


def traits_of(method: ITEMethod, task: Task) -> Traits:
    return (method if isinstance(method, Method) else Method())._traits(task)


def evolve_with(
    method: ITEMethod, problem: ITEProblem, state: BasisState, measure: Measure | None = None
) -> Evolution:
    """A method with `device_shots` needs `measure`."""
    evolution = method.evolve(problem._posed(state.basis, measure), state)
    if not isinstance(evolution, Evolution) or evolution.initial != state:
        raise TypeError(
            f"{type(method).__name__}.evolve must return problem.from_rotations(state, ...) or "
            f"problem.from_vector(state, ...), but returned {evolution!r}."
        )
    return evolution
