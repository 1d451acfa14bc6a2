"""Classical METTS, without a state vector."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

from ..._memory import require_memory, require_time
from ..._threads import one_blas_thread
from ...circuits import Preparation
from ...models import BasisState
from ...states import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, Accuracy, EvolvedState, read_truncation
from .._evolution import Evolution, Metts
from .._method import Method, Traits, read_tol_per_qubit
from .._problem import ITEProblem
from .._task import Task, task_of

#: An infidelity per qubit is expected up to this multiple of the cutoff, and harmless below the floor.
#: Beyond both, imaginary time has amplified the truncation. Beyond the ceiling, no state counts as converged.
_EXPECTED_CUTOFFS, _HARMLESS_PER_QUBIT, _MAX_INFIDELITY = 1e3, 1e-5, 0.1
#: Outside a run, a state that may miss `tol` is evolved again, at these shares of it.
_REFINEMENTS = (1 / 8, 1 / 64)
#: A `tol` is refused where one state would take this many seconds.
_HOPELESS = 3600


@dataclass(frozen=True, kw_only=True)
class MatrixProductITE(Method):
    """Each METTS as a matrix-product state, computed classically and loaded. For simulators only.

    These are the METTS of S. R. White, Phys. Rev. Lett. 102, 190601 (2009), on the logical qubits. The cost
    grows in proportion to the length of a lattice, and exponentially with its width. The infidelity is
    measured against a second, finer evolution.

    Args:
        tol: The infidelity to reach for each logical qubit: n qubits get a fidelity of (1 - tol)**n. The
            step, its order, the cutoff and a lattice's frame follow from it, and a run checks only a share
            of its states. A large model's default has one.
        cutoff: Without `tol`, the share of a state's weight that one truncation of a bond may discard. The
            step in imaginary time shrinks with it, and every state is checked.
        max_bond: The largest bond dimension. Reaching it warns.

    Examples:
        >>> state, method = qm.BasisState("z", "01" * 15), qm.MatrixProductITE(tol=1e-6)
        >>> qm.evolve(qm.z2_chain(30), state, beta=1.0, method=method).infidelity < 30 * 1e-6
        True
    """

    tol: float | None = None
    cutoff: float | None = DEFAULT_CUTOFF
    max_bond: int = DEFAULT_MAX_BOND

    def __post_init__(self) -> None:
        truncation = read_truncation(DEFAULT_CUTOFF if self.cutoff is None else self.cutoff, self.max_bond)
        if self.tol is not None:
            object.__setattr__(self, "tol", float(read_tol_per_qubit(self.tol)))
            if truncation.cutoff != DEFAULT_CUTOFF:
                raise ValueError(f"tol chooses the cutoff, so give only one; cutoff is {self.cutoff}.")
        object.__setattr__(self, "cutoff", truncation.cutoff if self.tol is None else None)
        object.__setattr__(self, "max_bond", truncation.max_bond)

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state, and check it."""
        task, state = task_of(problem), problem.model.state(state)
        accuracy = replace(self._accuracy(task.for_basis(state.basis)), thorough=self.tol is not None)
        evolved = _evolved(task, accuracy, state, check=True)
        for share in _REFINEMENTS:
            if self.tol is None or evolved.reached_max_bond or evolved.in_doubt:
                break
            # The check has an error of its own, and may see only half of the state's.
            if 2 * evolved.infidelity > self._tolerance(task):
                evolved = _evolved(task, replace(accuracy, tol=share * self.tol), state, check=True)
        return self._evolution(task, state, evolved)

    def _evolve_in_run(
        self, accuracy: Accuracy, problem: ITEProblem, state: BasisState, check: bool
    ) -> Evolution:
        """A checked state stands for the unchecked ones, so it is never refined."""
        task, accuracy = (
            task_of(problem).for_basis("z"),
            replace(accuracy, arranged=accuracy.arranged and state.basis != "y"),
        )
        return self._evolution(task, state, _evolved(task, accuracy, state, check=check))

    def _evolution(self, task: Task, state: BasisState, evolved: EvolvedState) -> Evolution:
        missed = evolved.reached_max_bond or evolved.in_doubt or evolved.infidelity > self._tolerance(task)
        preparation = Preparation(task.gauge, state, state=lambda: evolved.state)
        return Evolution(
            Metts(task, preparation, converged=not missed, infidelity=evolved.infidelity, target=evolved)
        )

    def _accuracy(self, task: Task) -> Accuracy:
        if self.cutoff is not None:
            return Accuracy(self.cutoff, self.max_bond)
        # No frame keeps the Y basis, and its task is the one that is not real.
        return Accuracy(max_bond=self.max_bond, tol=self.tol, arranged=task.structure.real)

    def _tolerance(self, task: Task) -> float:
        qubits = task.gauge.logical_qubits
        if self.tol is not None:
            return -math.expm1(max(qubits, 1) * math.log1p(-self.tol))
        per_qubit = max(_EXPECTED_CUTOFFS * self._accuracy(task).cutoff, _HARMLESS_PER_QUBIT)
        return min(per_qubit * qubits, _MAX_INFIDELITY)

    def _traits(self, task: Task) -> Traits:
        accuracy, name = self._accuracy(task), "cutoff" if self.tol is None else "tol"
        traits = Traits(
            loads_state=True,
            matrix_product=accuracy,
            complex_states=True,
            tolerance=self._tolerance(task),
            advice=(
                f"since its bonds reached max_bond = {self.max_bond}, or the low temperature amplified what "
                f"{name} = {self.tol or self.cutoff:g} discards. Raise max_bond; if that does not help, "
                f"lower {name}."
            ),
        )
        if self.tol is None:
            layout = task.layout
            sizes = layout.work_bytes(self.max_bond), layout.state_bytes(self.max_bond)
            return replace(traits, work_bytes=sizes[0], state_bytes=sizes[1])
        propagator = task.matrix_product(accuracy)
        work = f"Evolving {task.gauge.logical_qubits} logical qubits at tol = {self.tol:g}"
        advice = "Raise tol, lower max_bond or beta, or take a narrower lattice."
        require_time(propagator.work.seconds, _HOPELESS, work, advice)
        require_memory(propagator.work.work_bytes, work, advice)
        return replace(
            traits,
            work_bytes=propagator.work.work_bytes,
            state_bytes=propagator.work.state_bytes,
            frame=propagator.arrangement.frame,
            evolve_in_run=partial(self._evolve_in_run, accuracy),
        )


def _evolved(task: Task, accuracy: Accuracy, state: BasisState, *, check: bool) -> EvolvedState:
    with one_blas_thread():
        return task.matrix_product(accuracy).evolve(state, check=check)
