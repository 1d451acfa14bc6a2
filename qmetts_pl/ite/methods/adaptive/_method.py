"""The default for small models: one short circuit, grown and refitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml

from ...._arrays import Array
from ...._checks import real, whole
from ...._threads import one_blas_thread
from ....models import BasisState
from ....stabilizer import Pauli
from ....states import capacity, norm
from ..._evolution import Evolution, Metts
from ..._method import Method, Traits
from ..._problem import ITEProblem, read_rotations
from ..._solvers import LeastSquares, Solver, read_solver
from ..._task import Task, task_of
from ._fitting import fit_smoothly
from ._growth import grow

#: A frozen circuit is led to its target through this many states, so that it stays in one basin.
_STAGES = 8
#: Measured at peak memory: the vectors that a fit holds for each rotation, and for its candidates.
_VECTORS_PER_ROTATION, _CANDIDATE_VECTORS = 5, 256


@dataclass(frozen=True, kw_only=True, eq=False)
class AdaptiveQITE(Method):
    """One short circuit of Pauli rotations, grown and refitted until it meets `tol`.

    It is the default up to 12 logical qubits.

    Args:
        tol: The infidelity to reach.
        max_rotations: Growth stops here. A circuit that still misses `tol` warns.
        rotations: Freeze the circuit to these Pauli strings, and fit only their angles, which makes the
            method differentiable. Give operators, as in `evolution.rotations`, or words such as `"XZYIIII"`.
        solver: `LeastSquares()` by default; or an `OptaxSolver`, or a bare optax optimizer.

    Examples:
        >>> chain = qm.z2_chain(4)
        >>> grown = qm.evolve(chain, "1+0+1+0", beta=1.0, method=qm.AdaptiveQITE(tol=1e-6))
        >>> frozen = qm.AdaptiveQITE(rotations=grown.rotations)
        >>> slopes = jax.jacfwd(lambda b: qm.evolve(chain, "1+0+1+0", beta=b, method=frozen).angles)(1.0)
        >>> slopes.shape == grown.angles.shape
        True
    """

    tol: float = 1e-4
    max_rotations: int = 512
    rotations: Sequence[Any] | None = None
    solver: Any = None

    def __post_init__(self) -> None:
        if not 1e-14 <= real("tol", self.tol) < 1:
            raise ValueError(f"tol is an infidelity, and must be from 1e-14 to below 1, but is {self.tol}.")
        object.__setattr__(self, "tol", real("tol", self.tol))
        object.__setattr__(self, "max_rotations", whole("max_rotations", self.max_rotations))
        object.__setattr__(self, "solver", read_solver(self.solver))
        if isinstance(self.rotations, str | qml.operation.Operator | qml.pauli.PauliWord):
            object.__setattr__(self, "rotations", (self.rotations,))
        elif self.rotations is not None:
            object.__setattr__(self, "rotations", tuple(self.rotations))

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state."""
        state = problem.model.state(state)
        task = task_of(problem).for_basis(state.basis)
        if self.rotations is not None:
            return self._fit_frozen(task, state, self.rotations)
        if task.traced:
            raise TypeError(
                "AdaptiveQITE chooses its rotations discretely, so JAX cannot trace it. Freeze the choice: "
                "call evolution = qm.evolve(...) with plain numbers, then differentiate with "
                "method=qm.AdaptiveQITE(rotations=evolution.rotations). Or use qm.QITE(steps=...)."
            )
        # A state has fewer real parameters than twice its dimension.
        longest = capacity(min(self.max_rotations, 2 * task.gauge.dimension))
        vectors = _VECTORS_PER_ROTATION * longest + _CANDIDATE_VECTORS
        least = _VECTORS_PER_ROTATION * capacity(1) + _CANDIDATE_VECTORS
        task.dense.require_vectors(least, "Use ExactITE, which needs no fit.")
        task.dense.require_vectors(vectors, "Lower max_rotations.")
        vector, target = task.dense.vector(state), task.dense.target(state)
        with one_blas_thread():
            logical, fit = grow(
                task.structure, vector, target, self.tol, self.max_rotations, self.solver or LeastSquares()
            )
        lifted = task.structure.lift(logical)
        angles = fit.angles[: len(lifted)] * np.array([string.sign for string in lifted])
        preparation = task.rotations(state, [string.unsigned for string in lifted], angles, state=fit.state)
        reached = float(fit.infidelity)
        return Evolution(Metts(task, preparation, converged=reached <= self.tol, infidelity=reached))

    def _traits(self, task: Task) -> Traits:
        task.dense.require_vectors(0)
        remedy = (
            "Raise max_rotations or the solver's iterations" if self.rotations is None else "Add rotations"
        )
        advice = f"above tol = {self.tol:g}: the fit did not converge. {remedy}, or raise tol."
        return Traits(
            work_bytes=task.dense.memory(0),
            tolerance=self.tol,
            advice=advice,
            complex_states=self.rotations is None,
        )

    def _fit_frozen(self, task: Task, state: BasisState, rotations: Sequence[Any]) -> Evolution:
        strings = [string.unsigned for string in read_rotations(task.gauge, rotations)]
        angles = fit_rotations(task, state, strings, np.zeros(len(strings)), self.solver or LeastSquares())
        evolution = Evolution(Metts(task, task.rotations(state, strings, angles)))
        evolution.converged = evolution.infidelity <= self.tol
        return evolution


def fit_rotations(
    task: Task, state: BasisState, strings: Sequence[Pauli], start: Array, solver: Solver
) -> Array:
    """The differentiable angles of given unsigned strings on the model's own qubits, fitted from `start`."""
    per_rotation = len(strings) if task.traced else _VECTORS_PER_ROTATION
    task.dense.require_vectors(len(strings) * per_rotation, "Use fewer rotations.")
    if not strings:
        return start
    generators = task.structure.generators(strings)
    vector, target = task.dense.vector(state), task.dense.target(state)
    vector = vector.astype(np.result_type(vector, generators.phase))
    # The way leads along the great circle, whose points the exact overlap keeps in phase.
    shares = np.linspace(0, 1, _STAGES + 1)[1:, None]
    targets = (1 - shares) * vector + shares * target
    return fit_smoothly(generators, start, vector, targets / norm(targets, axis=1)[:, None], solver=solver)
