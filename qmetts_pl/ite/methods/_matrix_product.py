"""Classical METTS, without a state vector."""

from __future__ import annotations

from dataclasses import dataclass

from ..._threads import one_blas_thread
from ...circuits import Preparation
from ...models import BasisState
from ...states import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, Truncation, read_truncation
from .._evolution import Evolution, Metts
from .._method import Method, Traits
from .._problem import ITEProblem
from .._task import Task, task_of

#: An infidelity per qubit is expected up to this multiple of the cutoff, and harmless below the floor.
#: Beyond both, imaginary time has amplified the truncation. Beyond the ceiling, no state counts as converged.
_EXPECTED_CUTOFFS, _HARMLESS_PER_QUBIT, _MAX_INFIDELITY = 1e3, 1e-5, 0.1


@dataclass(frozen=True, kw_only=True)
class MatrixProductITE(Method):
    """Each METTS as a matrix-product state, computed classically and loaded. For simulators only.

    These are the METTS of S. R. White, Phys. Rev. Lett. 102, 190601 (2009), on the logical qubits. The cost
    grows in proportion to the length of a chain, a ring or a ladder. The infidelity is measured against a
    second, finer evolution of each state.

    Args:
        cutoff: The share of a state's weight that one truncation of a bond may discard. The step in
            imaginary time shrinks with it.
        max_bond: The largest bond dimension. Reaching it warns.

    Examples:
        >>> state = qm.BasisState("z", "01" * 15)
        >>> qm.evolve(qm.z2_chain(30), state, beta=1.0, method=qm.MatrixProductITE()).infidelity < 1e-5
        True
    """

    cutoff: float = DEFAULT_CUTOFF
    max_bond: int = DEFAULT_MAX_BOND

    def __post_init__(self) -> None:
        truncation = read_truncation(self.cutoff, self.max_bond)
        object.__setattr__(self, "cutoff", truncation.cutoff)
        object.__setattr__(self, "max_bond", truncation.max_bond)

    def evolve(self, problem: ITEProblem, state: BasisState) -> Evolution:
        """Evolve one basis state."""
        task, state = task_of(problem), problem.model.state(state)
        with one_blas_thread():
            evolved = task.matrix_product(cutoff=self.cutoff, max_bond=self.max_bond).evolve(state)
        converged = not evolved.reached_max_bond and evolved.infidelity <= self._tolerance(task)
        preparation = Preparation(task.gauge, state, state=lambda: evolved.state)
        return Evolution(
            Metts(task, preparation, converged=converged, infidelity=evolved.infidelity, target=evolved)
        )

    def _tolerance(self, task: Task) -> float:
        per_qubit = max(_EXPECTED_CUTOFFS * self.cutoff, _HARMLESS_PER_QUBIT)
        return min(per_qubit * task.gauge.logical_qubits, _MAX_INFIDELITY)

    def _traits(self, task: Task) -> Traits:
        layout = task.structure.layout
        return Traits(
            work_bytes=layout.work_bytes(self.max_bond),
            state_bytes=layout.state_bytes(self.max_bond),
            loads_state=True,
            matrix_product=Truncation(self.cutoff, self.max_bond),
            complex_states=True,
            tolerance=self._tolerance(task),
            advice=(
                f"since its bonds reached max_bond = {self.max_bond}, or the low temperature amplified what "
                f"cutoff = {self.cutoff:g} discards. Raise max_bond; if that does not help, lower cutoff."
            ),
        )
