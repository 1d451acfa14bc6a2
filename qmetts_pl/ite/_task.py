"""The internal side of an `ITEProblem`: K = H - μN on the logical qubits, and the time to evolve by."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np

from .._arrays import Array, Floats, Scalar, is_traced, known
from .._memory import require_memory
from .._threads import one_blas_thread
from ..circuits import Circuit, Preparation
from ..models import BasisState, Gauge, PauliSum, Theory, typical_states
from ..stabilizer import Pauli
from ..states import (
    Accuracy,
    Arrangement,
    DensePropagator,
    LineLayout,
    LogicalState,
    MatrixProductPropagator,
    MatrixProductState,
    Structure,
    collapses,
    rotate,
    structure_of,
)
from ._tuning import Tuning, tune

#: The expectations of strings in a prepared state, from this many shots per setting.
Measure: TypeAlias = Callable[[Preparation, Sequence[Pauli], float], Floats]
#: Tuning μ needs only the rough spread of N: from vectors up to this many logical qubits, and then from this
#: many shots of matrix products of this accuracy.
_TUNED_AS_VECTORS, _TUNING_SHOTS, _ROUGH = 14, 500, Accuracy(max_bond=48, tol=1e-3)


@dataclass(frozen=True, eq=False)
class Task:
    """K is the sum of `coefficients` times `structure.logical`, up to a constant."""

    theory: Theory
    beta: Scalar
    structure: Structure
    coefficients: Array
    #: In a sector: None for K = H, and set in the twin that methods get.
    _tuning: Tuning | None = None
    #: The twin for the Y basis shares them.
    _propagators: dict[Accuracy, MatrixProductPropagator] = field(default_factory=dict)

    @classmethod
    def of(cls, theory: Theory, beta: Scalar, mu: Scalar) -> Task:
        terms = list(zip(theory.energy.coefficients, theory.energy.strings, strict=True))
        if theory.number is not None:
            terms += zip(-mu * theory.number.coefficients, theory.number.strings, strict=True)
        elif is_traced(mu) or mu:
            raise ValueError("mu is not 0, but the model has no number operator: pass Model(..., number=N).")
        generator = PauliSum.of(terms)
        structure = structure_of(theory.gauge, generator.strings)
        return cls(theory, beta, structure, generator.coefficients[structure.kept])

    @property
    def gauge(self) -> Gauge:
        return self.theory.gauge

    @property
    def traced(self) -> bool:
        return is_traced(self.beta, self.coefficients)

    @cached_property
    def layout(self) -> LineLayout:
        return self.structure.layout_of(self.coefficients)

    @cached_property
    def dense(self) -> DensePropagator:
        return DensePropagator(
            self.structure, self.coefficients, self.beta, self.theory.sector, self._projects
        )

    def matrix_product(self, accuracy: Accuracy) -> MatrixProductPropagator:
        if self.traced:
            raise TypeError(
                "JAX cannot trace a matrix-product state. Differentiate a smaller model with QITE."
            )
        if accuracy not in self._propagators:
            structure, number = self.structure, self.theory.number
            if accuracy.tol is None:
                work = f"Evolving matrix-product states of {self.gauge.logical_qubits} logical qubits"
                require_memory(self.layout.work_bytes(accuracy.max_bond), work, "Lower max_bond.")
            self._propagators[accuracy] = MatrixProductPropagator(
                structure.logical,
                self.coefficients,
                structure.arrangement if accuracy.arranged else Arrangement((), structure.layout.order),
                float(self.beta) / 2,
                accuracy,
                number_strings=() if number is None else self.gauge.clifford.to_logical(number.strings),
                projected_onto=self.theory.sector if self._projects else None,
            )
        return self._propagators[accuracy]

    def for_basis(self, basis: str) -> Task:
        """The task that a method gets.

        States of the Y basis are complex, and so need every string even where K is real. A model of fixed
        number is evolved at its tuned μ.
        """
        if self.theory.sector is not None and self._tuning is None:
            return self._tuned.for_basis(basis)
        return self._complex if basis == "y" and self.structure.real else self

    @property
    def tuning(self) -> Tuning:
        return self.for_basis("z")._tuning or Tuning()

    @property
    def _projects(self) -> bool:
        return self._tuning is not None and self._tuning.projects

    @cached_property
    def _tuned(self) -> Task:
        """Under `jax.jit` nothing is known to tune by."""
        sector, beta, energy = self.theory.sector, known(self.beta), known(self.theory.energy.coefficients)
        tuning = Tuning()
        if sector is not None and beta is not None and energy is not None:
            plain = replace(self.theory, energy=PauliSum(self.theory.energy.strings, energy))
            tuning = tune(sector, float(beta), lambda mu: _typical_numbers(Task.of(plain, float(beta), mu)))
        return replace(Task.of(self.theory, self.beta, tuning.mu), _tuning=tuning)

    @cached_property
    def _complex(self) -> Task:
        structure = structure_of(self.gauge, self.structure.strings, real_states=False)
        return replace(self, structure=structure)

    def rotations(
        self,
        initial: BasisState,
        strings: Sequence[Pauli],
        angles: Array,
        *,
        steps: int = 1,
        state: LogicalState | None = None,
        compiled: Circuit | None = None,
    ) -> Preparation:
        """`steps` layers of rotations about unsigned strings. `state` is their result, if that is at hand."""

        def result() -> LogicalState:
            if state is not None:
                return state
            return rotate(self.structure.generators([*strings] * steps), angles, self.dense.vector(initial))

        count = len(strings) * steps
        return Preparation(
            self.gauge,
            initial,
            state=result,
            layer=lambda: strings,
            angles=lambda: angles,
            count=count,
            compiled=compiled,
        )


def numbers_in(task: Task, state: LogicalState) -> tuple[Floats, Floats]:
    """The values of N in a state, and their chances. Those of a matrix product are from shots."""
    sector = task.theory.sector
    assert sector is not None
    if not isinstance(state, MatrixProductState):
        return sector.numbers, abs(np.asarray(state)) ** 2
    drawn = collapses(state, "z", np.random.default_rng(0), _TUNING_SHOTS)
    return np.array([sector.number(each) for each in drawn]), np.full(len(drawn), 1 / len(drawn))


def share_in_sector(task: Task, state: LogicalState) -> float:
    """Among shots that all missed the sector, the share is taken as none."""
    assert task.theory.sector is not None
    numbers, chances = numbers_in(task, state)
    return float(chances[numbers == task.theory.sector.value].sum())


def _typical_numbers(task: Task) -> tuple[Floats, Floats]:
    states = typical_states("x", task.gauge.logical_qubits)
    if task.gauge.logical_qubits <= _TUNED_AS_VECTORS:
        evolved: list[LogicalState] = [task.dense.target(state) for state in states]
    else:
        with one_blas_thread():
            rough = task.matrix_product(replace(_ROUGH, arranged=task.structure.real))
            evolved = [rough.evolve(state, check=False).state for state in states]
    numbers, chances = zip(*(numbers_in(task, state) for state in evolved), strict=True)
    return np.concatenate(numbers), np.concatenate(chances) / len(states)


class Posed(Protocol):
    """An `ITEProblem`, as seen by the modules that it imports."""

    _task: Task


def task_of(problem: Posed) -> Task:
    return problem._task
