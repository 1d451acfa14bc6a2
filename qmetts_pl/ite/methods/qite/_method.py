"""The paper's method: a Trotter product, with one linear fit for each term.

This is the QITE of Motta et al., Nat. Phys. 16, 205 (2020): each factor exp(-Δτ h) is replaced by the
rotations whose tangents best make up its normalized effect on the present state. Here they are all
gauge-invariant.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

from ...._arrays import Array, is_traced, namespace
from ...._checks import real, whole
from ...._memory import require_memory
from ....circuits import require_rotations
from ....models import BasisState
from ....states import Action, pad
from ..._evolution import Evolution, Metts
from ..._method import Method, Traits
from ..._problem import ITEProblem
from ..._solvers import OptaxSolver, read_solver
from ..._task import Measure, Task, task_of
from ._measured import measure_angles
from ._stepping import run_steps
from ._trotter import TrotterStep, trotter_step

#: Steps run in chunks of this length, so that a new β compiles nothing.
_CHUNK = 5
#: More steps than this would take hours.
_MAX_STEPS = 10**6
#: Far below the Gram matrix's other eigenvalues, and far above its rounding.
_RIDGE = 1e-5
#: The Gram matrix is always singular, so a ridge of 0 stands for the smallest that rounding allows.
_LEAST_RIDGE = 1e-11
#: Up to this size, a measured evolution is also followed classically, to report its infidelity.
_CLASSICAL_QUBITS = 16
_ADVICE = "Try fewer steps, a smaller domain, or AdaptiveQITE."


@dataclass(frozen=True, kw_only=True, eq=False)
class QITE(Method):
    """The paper's scheme: split H - μN into commuting groups, and fit one layer of rotations per term.

    Args:
        dbeta: The largest step in β. The steps are equal, and add up to β exactly.
        steps: The number of equal steps, in place of `dbeta`. This or `schedule` is needed if β is traced.
        schedule: Unequal step sizes, in place of `dbeta`. They are scaled to add up to β.
        order: 1 or 2, the order of the Trotter product.
        domain: Each fit rotates the `domain` qubits nearest its term, and never fewer than the term's
            own. None means all qubits.
        regularization: The ridge added to the Gram matrix. By default 1e-5; with `measured` and a
            `domain`, the size of the matrix's shot noise.
        solver: `LeastSquares()` by default; or an `OptaxSolver`, or a bare optax optimizer.
        measured: Take each fit from Pauli expectations measured on the device, with this many shots per
            setting. `math.inf` asks a simulator for exact expectations.

    Examples:
        >>> evolution = qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0, method=qm.QITE())
        >>> evolution.angles.shape, evolution.infidelity < 1e-6
        ((312000,), True)
    """

    dbeta: float = 0.01
    steps: int | None = None
    schedule: Any = None
    order: int = 2
    domain: int | None = None
    regularization: Any = None
    solver: Any = None
    measured: float | None = None

    def __post_init__(self) -> None:
        if is_traced(self.dbeta):
            raise TypeError(
                "dbeta sets the number of steps, so JAX cannot trace it. Trace a schedule instead."
            )
        checked = {
            "dbeta": real("dbeta", self.dbeta, minimum=0, exclusive=True),
            "order": whole("order", self.order),
            "solver": read_solver(self.solver),
        }
        for name in ("steps", "domain", "measured"):
            if (value := getattr(self, name)) is not None and (name, value) != ("measured", math.inf):
                checked[name] = whole(name, value)
        if self.regularization is not None:
            checked["regularization"] = real("regularization", self.regularization, minimum=0)
        if self.schedule is not None:
            checked["schedule"] = _read_schedule(self.schedule, checked.get("steps"))
        if checked["order"] > 2:
            raise ValueError(f"order must be 1 or 2, but is {self.order}.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state."""
        state = problem.model.state(state)
        task = task_of(problem).for_basis(state.basis)
        trotter, steps = self._plan(task)
        count = len(steps) * sum(trotter.sizes)
        if self.measured is not None:
            return self._evolve_measured(task, state, trotter, steps, problem._measure)
        self._require_room(task, trotter, 1)
        start, runs = problem.vector(state)[None], {}

        def run(record: bool) -> tuple[Array, Array, Array]:
            if True not in runs and record not in runs:
                runs[record] = self._run(task, start, record)
            return runs.get(True) or runs[False]

        def angles() -> Array:
            require_memory(
                32 * len(steps) * len(trotter.terms) * max([0, *trotter.sizes]), f"{count:,} angles", _ADVICE
            )
            if not count:
                return np.zeros(0)
            found = run(True)[1][0].reshape(len(steps), -1)
            if trotter.domain is not None:
                found = found[:, np.flatnonzero(trotter.generators.phase)]
            return (found * trotter.layer[1]).reshape(-1)

        return Evolution(
            problem,
            state,
            vector=lambda: run(False)[0][0],
            layer=lambda: trotter.layer[0],
            angles=angles,
            count=count,
            steps=len(steps),
            converged=run(False)[2][0] if isinstance(self.solver, OptaxSolver) else True,
        )

    def _traits(self, task: Task) -> Traits:
        trotter, steps = self._plan(task)
        # A subclass may evolve in a way of its own.
        batched = type(self) is QITE and self.measured is None
        return Traits(
            work_bytes=task.dense.memory(0),
            classical=self.measured is None or task.gauge.logical_qubits <= _CLASSICAL_QUBITS,
            complex_states=True,
            device_shots=self.measured,
            rotations=len(steps) * sum(trotter.sizes),
            evolve_vectors=partial(self._evolve_many, task) if batched else None,
        )

    def _evolve_many(self, task: Task, vectors: Array) -> tuple[Array, Array]:
        """The evolved state of each row, and whether its solves converged."""
        self._require_room(task, self._plan(task)[0], len(vectors))
        states, _, converged = self._run(task, vectors, False)
        return states, converged

    def _plan(self, task: Task) -> tuple[TrotterStep, Array]:
        """One step's fits, and the imaginary time by which each step evolves each term."""
        if self.schedule is not None:
            shares = self.schedule / self.schedule.sum()
        else:
            if self.steps is None and is_traced(task.beta):
                raise TypeError("With a traced beta, the number of steps must be fixed: use QITE(steps=...).")
            wanted = self.steps or task.beta / self.dbeta * (1 - 1e-12)
            if wanted > _MAX_STEPS:
                raise ValueError(f"This takes {wanted:.3g} steps, and the limit is {_MAX_STEPS:,}. {_ADVICE}")
            shares = np.ones(math.ceil(wanted)) / max(math.ceil(wanted), 1)
        trotter = trotter_step(task.structure, self.order, self.domain)
        return trotter, task.beta * trotter.share * shares

    def _solves(self, trotter: TrotterStep) -> bool:
        return trotter.domain is not None or isinstance(self.solver, OptaxSolver)

    def _require_room(self, task: Task, trotter: TrotterStep, states: int) -> None:
        d, pool = task.gauge.dimension, max([0, *trotter.sizes])
        per_state = 4 * pool * (1 + pool // d) if self._solves(trotter) else 8 * d
        task.dense.require_vectors(states * per_state, "Try a smaller domain, or AdaptiveQITE.")

    def _strength(self, trotter: TrotterStep) -> Any:
        if self.regularization is None:
            noise = (
                math.sqrt(max(trotter.sizes) / self.measured)
                if self.measured and self._solves(trotter)
                else 0
            )
            return max(_RIDGE, noise)
        return self.regularization + _LEAST_RIDGE * self._solves(trotter)

    def _run(self, task: Task, vectors: Array, record: bool) -> tuple[Array, Array, Array]:
        trotter, steps = self._plan(task)
        if not len(steps) or not trotter.terms:
            return vectors, np.zeros(0), np.ones(len(vectors), bool)
        terms = Action.of([task.structure.logical[term] for term in trotter.terms])
        pools = trotter.generators if self._solves(trotter) else None
        fixed = (terms, task.coefficients[np.array(trotter.terms)], pools, self._strength(trotter))
        if is_traced(steps, fixed):
            return run_steps(vectors, steps, *fixed, solver=self.solver, record=record)
        angles, converged = [], np.ones(len(vectors), bool)
        for first in range(0, len(steps), _CHUNK):
            chunk = pad(steps[first : first + _CHUNK], _CHUNK)
            vectors, found, solved = run_steps(vectors, chunk, *fixed, solver=self.solver, record=record)
            angles.append(found)
            converged &= solved
        return vectors, np.concatenate(angles, axis=1)[:, : len(steps)], converged

    def _evolve_measured(
        self, task: Task, state: BasisState, trotter: TrotterStep, steps: Array, measure: Measure | None
    ) -> Evolution:
        assert self.measured is not None
        if task.traced or is_traced(steps, self.regularization):
            raise TypeError("Measured QITE runs on a device, so JAX cannot trace it. Leave out measured=.")
        if measure is None:
            raise TypeError("Measured QITE needs a device: pass it as method= to qm.evolve or qm.qmetts.")
        require_rotations(len(steps) * sum(trotter.sizes))
        if not trotter.terms:
            return Evolution(Metts(task, task.rotations(state, [], np.zeros(0))))
        angles, converged = measure_angles(
            task,
            state,
            trotter,
            np.outer(steps, task.coefficients[trotter.terms]),
            measure=measure,
            shots=self.measured,
            strength=self._strength(trotter),
            solver=self.solver,
            with_gram=self._solves(trotter),
        )
        preparation = task.rotations(state, trotter.layer[0], angles, steps=len(steps))
        return Evolution(Metts(task, preparation, len(steps), converged))


def _read_schedule(schedule: Any, steps: int | None) -> Array:
    try:
        sizes = jnp.asarray(schedule, float) if is_traced(schedule) else np.array(schedule, float)
    except (TypeError, ValueError):
        raise TypeError(f"schedule must be a list of step sizes, but is {schedule!r}.") from None
    if sizes.ndim != 1 or not len(sizes):
        raise ValueError(f"schedule must be a list of step sizes, but has shape {sizes.shape}.")
    if steps not in (None, len(sizes)):
        raise ValueError(f"steps is {steps}, but schedule has {len(sizes)} entries. Give only one of them.")
    if namespace(sizes) is np and not (np.isfinite(sizes).all() and sizes.min() >= 0 and sizes.any()):
        raise ValueError(
            f"The sizes in schedule must be finite, non-negative and not all 0, but are {sizes}."
        )
    return sizes
