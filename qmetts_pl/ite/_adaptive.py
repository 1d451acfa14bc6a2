"""The default method: one short circuit, grown and refitted."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
import scipy.linalg  # noqa: F401  Loaded now, so that the thread limit finds its BLAS.
from threadpoolctl import ThreadpoolController

from .._checks import real, whole
from ..models import BasisState
from ._evolution import Evolution
from ._fitting import fit_smoothly
from ._growth import grow
from ._problem import ITEProblem
from ._propagator import norm
from ._rotations import capacity
from ._solvers import LeastSquares, read_solver

_STAGES = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class AdaptiveQITE:
    """One short circuit of Pauli rotations, grown and refitted until it meets `tol`. The default.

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
        if self.rotations is not None:
            return self._fit_frozen(problem, state, self.rotations)
        if problem._traced:
            raise TypeError(
                "AdaptiveQITE chooses its rotations discretely, so JAX cannot trace it. Freeze the choice: "
                "call evolution = qm.evolve(...) with plain numbers, then differentiate with "
                "method=qm.AdaptiveQITE(rotations=evolution.rotations). Or use qm.QITE(steps=...)."
            )
        problem._require_vectors(self._vectors(problem), "Lower max_rotations, or use ExactITE.")
        vector, target = problem.vector(state), problem.target(state)
        with _one_blas_thread():
            logical, fit = grow(
                problem._structure,
                vector,
                target,
                self.tol,
                self.max_rotations,
                self.solver or LeastSquares(),
            )
        lifted = problem._structure.lift(logical)
        angles = fit.angles[: len(lifted)] * np.array([string.sign for string in lifted])
        strings = [string.unsigned for string in lifted]
        evolution = problem._circuit(state, strings, angles, fit.infidelity <= self.tol)
        evolution.vector, evolution.infidelity = fit.state, float(fit.infidelity)
        return evolution

    def _vectors(self, problem: ITEProblem) -> int:
        """How many vectors a fit holds at once: copies of the tangents, and the candidates'."""
        return 5 * capacity(min(self.max_rotations, 2 * problem._dimension)) + 256

    def _fit_frozen(self, problem: ITEProblem, state: BasisState, rotations: Sequence[Any]) -> Evolution:
        strings = [string.unsigned for string in problem._read_rotations(rotations)]
        problem._require_vectors(
            len(strings) * (len(strings) if problem._traced else 5), "Use fewer rotations."
        )
        angles, settled = np.zeros(0), True
        if strings:
            generators = problem._structure.generators(strings)
            vector, target = problem.vector(state), problem.target(state)
            vector = vector.astype(np.result_type(vector, generators.phase))
            # The way leads along the great circle, whose points the exact overlap keeps in phase.
            shares = np.linspace(0, 1, _STAGES + 1)[1:, None]
            targets = (1 - shares) * vector + shares * target
            targets = targets / norm(targets, axis=1)[:, None]
            start = np.zeros(len(strings))
            angles, settled = fit_smoothly(
                generators, start, vector, targets, solver=self.solver or LeastSquares()
            )
        evolution = problem._circuit(state, strings, angles, settled)
        evolution.converged = evolution.infidelity <= self.tol
        return evolution


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _one_blas_thread() -> AbstractContextManager[Any]:
    """Idle BLAS threads spin, and take the cores that JAX needs between our small products."""
    return _thread_pools().limit(limits=1, user_api="blas")
