"""The method: its targets, its tolerance, and the `Evolution` that it makes of a fitted wall."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...._arrays import Amplitudes, Floats, is_traced
from ...._checks import flag, whole
from ...._threads import one_blas_thread
from ....circuits import Preparation
from ....models import BasisState
from ....stabilizer import Pauli
from ....states import (
    DEFAULT_CUTOFF,
    DEFAULT_MAX_BOND,
    Accuracy,
    LogicalState,
    MatrixProductState,
    Structure,
)
from ..._evolution import Evolution, Metts
from ..._method import Method, Traits, read_tol_per_qubit
from ..._problem import ITEProblem
from ..._solvers import LeastSquares, read_solver
from ..._task import Task, task_of
from ..adaptive import fit_rotations
from ._compile import LineCircuit, Turn
from ._frozen import FrozenWall
from ._search import MOST_LAYERS, fit_layers, search
from ._wall import Wall

#: Up to this many logical qubits the target is an exact vector, which takes milliseconds.
_DENSE_QUBITS = 12
#: From this length, the waits in a staircase do more harm on ibm_fez than the gates that layers add.
_IDLING_LINE = 24
#: A matrix-product target errs by about ten cutoffs for each qubit, and may use a hundredth of `tol`.
_CUTOFF_SHARE = 1e-3
#: Room for the compiled kernels and a contraction. A whole process that fits 100 sites peaks at this.
_FIT_BYTES = 1 << 29
#: A wall and both forms of its circuit take 4,400 for each qubit at three layers. This allows for fourteen.
_BYTES_PER_QUBIT = 20_000
#: The circuit's own state serves its bias and the route "state". This keeps its error far below the fit's.
_STATE_CUTOFF = 1e-10


@dataclass(frozen=True, kw_only=True, eq=False)
class BrickworkQITE(Method):
    """A short circuit of gates between neighbouring logical qubits, fitted classically to each METTS.

    Two-qubit gates are added until the fit meets `tol`, and then those that it does not need are dropped. On
    the tapered route the circuit is CZ gates on a line and one-qubit rotations. The target is a vector up to
    12 logical qubits, and a matrix-product state beyond.

    Args:
        tol: The infidelity to reach for each logical qubit: n qubits get a fidelity of (1 - tol)**n.
        max_layers: The greatest depth, in two-qubit gates of up to two CZ each (three for complex states).
            Without it, a state that four layers cannot reach gets staircases, which take fewer gates but are
            as deep as the line is long. A circuit that misses `tol` warns.
        layers: Freeze the circuit to this many whole layers, and fit only their angles. Up to 12 logical
            qubits, this makes the method differentiable.
        solver: `LeastSquares()` by default; or an `OptaxSolver`, or a bare optax optimizer.
        shallow: Without `max_layers`, try up to twelve layers before staircases. By default a run does so
            from 24 logical qubits on a machine whose idle qubits decay.

    Examples:
        >>> chain = qm.z2_chain(4)
        >>> evolution = qm.evolve(chain, "x:0000", beta=1.0, mu=2.5, method=qm.BrickworkQITE(tol=2.5e-5))
        >>> evolution.two_qubit_gates() <= 7, evolution.infidelity <= 1e-4
        (True, True)
    """

    tol: float = 1e-4
    max_layers: int | None = None
    layers: int | None = None
    solver: Any = None
    shallow: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", read_tol_per_qubit(self.tol))
        object.__setattr__(self, "solver", read_solver(self.solver))
        for name in ("max_layers", "layers"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name)))
        if self.shallow is not None:
            object.__setattr__(self, "shallow", flag("shallow", self.shallow))
        if self.layers and self.max_layers and self.layers > self.max_layers:
            raise ValueError(
                f"layers = {self.layers} is above max_layers = {self.max_layers}; give only one."
            )

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state."""
        state = problem.model.state(state)
        task = task_of(problem).for_basis(state.basis)
        self._require_suitable(task)
        if not state.bits:
            return Evolution(Metts(task, task.rotations(state, [], np.zeros(0)), infidelity=0.0))
        if self.layers and _is_dense(task):
            return self._fit_smoothly(task, state, self.layers)
        with one_blas_thread():
            return self._fit(task, state)

    def _fit(self, task: Task, state: BasisState) -> Evolution:
        order, solver, evolved = task.structure.layout.order, self.solver or LeastSquares(), None
        if _is_dense(task):
            target = MatrixProductState.from_vector(np.asarray(task.dense.target(state)), order)
        else:
            evolved = task.matrix_product(Accuracy(self._cutoff)).evolve(state)
            target = evolved.state
        # The errors of the target and of the fit are independent, so their fidelities multiply.
        target_loss = -math.log(max(1 - evolved.infidelity, 1e-300)) if evolved else 0.0
        goal = max(self._allowed_loss(task) - target_loss, self._allowed_loss(task) / 2)
        frames = _frames(state, order)
        framed = _transformed(target, frames.conj().swapaxes(1, 2))
        if self.layers:
            fit = fit_layers(framed, goal, self.layers, solver)
        else:
            fit = search(framed, goal, self.max_layers, solver, shallow=bool(self.shallow))
        line, loss = LineCircuit.of(fit.wall, frames, order), fit.loss + target_loss
        turns = line.rotations(dict(zip(order, frames[:, :, 0], strict=True)))
        preparation = Preparation(
            task.gauge,
            state,
            state=partial(_made_state, fit.wall, frames, order, _is_dense(task)),
            layer=partial(_lifted_strings, task.structure, turns),
            angles=partial(_lifted_angles, task.structure, turns),
            count=len(turns),
            compiled=line.circuit(),
        )
        converged = loss <= self._allowed_loss(task)
        return Evolution(Metts(task, preparation, 1, converged, -math.expm1(-loss), evolved))

    def _fit_smoothly(self, task: Task, state: BasisState, layers: int) -> Evolution:
        order = task.structure.layout.order
        frozen = FrozenWall(order, layers, task.structure.real)
        lifted = task.structure.lift(frozen.strings)
        strings, signs = [string.unsigned for string in lifted], np.array([string.sign for string in lifted])
        angles = fit_rotations(task, state, strings, signs * frozen.start, self.solver or LeastSquares())
        compiled = None
        if not is_traced(angles):
            frames = _frames(state, order)
            compiled = LineCircuit.of(frozen.wall(signs * angles, frames), frames, order).circuit()
        evolution = Evolution(Metts(task, task.rotations(state, strings, angles, compiled=compiled)))
        evolution.converged = evolution.infidelity <= -math.expm1(-self._allowed_loss(task))
        return evolution

    @property
    def _cutoff(self) -> float:
        return min(DEFAULT_CUTOFF, _CUTOFF_SHARE * self.tol)

    def _allowed_loss(self, task: Task) -> float:
        return -task.gauge.logical_qubits * math.log1p(-self.tol)

    def _require_suitable(self, task: Task) -> None:
        qubits = task.gauge.logical_qubits
        if task.traced and not _is_dense(task):
            raise TypeError(
                f"BrickworkQITE is differentiable up to {_DENSE_QUBITS} logical qubits, but the model has "
                f"{qubits}. Use a smaller model, or qm.QITE(steps=...)."
            )
        if task.traced and not self.layers:
            raise TypeError(
                "BrickworkQITE chooses its gates discretely, so JAX cannot trace it. Freeze the choice with "
                "method=qm.BrickworkQITE(layers=...)."
            )
        if not _is_dense(task) and (self.layers or 0) > MOST_LAYERS:
            raise ValueError(
                f"On {qubits} logical qubits, at most {MOST_LAYERS} whole layers can be fitted, but layers "
                f"is {self.layers}. Leave it out, and let the circuit grow."
            )

    def _for_decaying_qubits(self, task: Task) -> BrickworkQITE:
        is_open = self.shallow is None and not (self.layers or self.max_layers)
        return replace(self, shallow=True) if is_open and task.gauge.logical_qubits >= _IDLING_LINE else self

    def _traits(self, task: Task) -> Traits:
        self._require_suitable(task)
        layout, dense = task.layout, _is_dense(task)
        if self.layers:
            remedy = "Raise layers or tol."
        elif self.max_layers:
            remedy = "Raise max_layers or tol, or leave max_layers out."
        else:
            other = "AdaptiveQITE" if dense else "MatrixProductITE on a simulator"
            remedy = f"Raise tol or the solver's iterations, lower beta, or use {other}."
        work = task.dense.memory(0) if dense else layout.work_bytes(DEFAULT_MAX_BOND)
        kept = 16 * task.gauge.dimension if dense else layout.state_bytes(DEFAULT_MAX_BOND)
        return Traits(
            work_bytes=work + _FIT_BYTES,
            state_bytes=kept + _BYTES_PER_QUBIT * len(layout.order),
            matrix_product=None if dense else Accuracy(self._cutoff),
            complex_states=True,
            line=layout.order,
            tolerance=-math.expm1(-self._allowed_loss(task)),
            advice=f"above tol = {self.tol:g} for each logical qubit: the fit did not converge. {remedy}",
        )


def _is_dense(task: Task) -> bool:
    return task.gauge.logical_qubits <= _DENSE_QUBITS


def _frames(state: BasisState, order: Sequence[int]) -> Amplitudes:
    """For each position, a gate of determinant 1 that takes |0⟩ to the basis state."""
    top, bottom = np.array([t.ravel() for t in MatrixProductState.from_basis_state(state, order).tensors]).T
    return np.array([[top, -bottom.conj()], [bottom, top.conj()]]).transpose(2, 0, 1)


def _transformed(state: MatrixProductState, gates: Amplitudes) -> MatrixProductState:
    """The state after one gate at each position."""
    return MatrixProductState([gate @ t for gate, t in zip(gates, state.tensors, strict=True)], state.order)


def _made_state(wall: Wall, frames: Amplitudes, order: tuple[int, ...], dense: bool) -> LogicalState:
    made = _transformed(wall.state(order, 0.0 if dense else _STATE_CUTOFF), frames)
    return made.to_vector() if dense else made


def _lifted_strings(structure: Structure, turns: Sequence[Turn]) -> list[Pauli]:
    return [string.unsigned for string in structure.lift([turn.string for turn in turns])]


def _lifted_angles(structure: Structure, turns: Sequence[Turn]) -> Floats:
    lifted = structure.lift([turn.string for turn in turns])
    return np.array([string.sign * turn.angle for string, turn in zip(lifted, turns, strict=True)])
