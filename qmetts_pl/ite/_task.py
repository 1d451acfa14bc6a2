"""The internal side of an `ITEProblem`: K = H - μN on the logical qubits, and the time to evolve by."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, TypeAlias

from .._arrays import Array, Floats, Scalar, is_traced
from .._memory import require_memory
from ..circuits import Circuit, Preparation
from ..models import BasisState, Gauge, PauliSum, Theory
from ..stabilizer import Pauli
from ..states import (
    Accuracy,
    Arrangement,
    DensePropagator,
    LogicalState,
    MatrixProductPropagator,
    Structure,
    rotate,
    structure_of,
)

#: The expectations of strings in a prepared state, from this many shots per setting.
Measure: TypeAlias = Callable[[Preparation, Sequence[Pauli], float], Floats]


@dataclass(frozen=True, eq=False)
class Task:
    """K is the sum of `coefficients` times `structure.logical`, up to a constant."""

    theory: Theory
    beta: Scalar
    structure: Structure
    coefficients: Array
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
    def dense(self) -> DensePropagator:
        return DensePropagator(self.structure, self.coefficients, self.beta)

    def matrix_product(self, accuracy: Accuracy) -> MatrixProductPropagator:
        if self.traced:
            raise TypeError(
                "JAX cannot trace a matrix-product state. Differentiate a smaller model with QITE."
            )
        if accuracy not in self._propagators:
            structure, number = self.structure, self.theory.number
            if accuracy.tol is None:
                work = f"Evolving matrix-product states of {self.gauge.logical_qubits} logical qubits"
                require_memory(structure.layout.work_bytes(accuracy.max_bond), work, "Lower max_bond.")
            self._propagators[accuracy] = MatrixProductPropagator(
                structure.logical,
                self.coefficients,
                structure.arrangement if accuracy.arranged else Arrangement((), structure.layout.order),
                float(self.beta) / 2,
                accuracy,
                number_strings=() if number is None else self.gauge.clifford.to_logical(number.strings),
            )
        return self._propagators[accuracy]

    def for_basis(self, basis: str) -> Task:
        """States of the Y basis are complex, and so need every string even where K is real."""
        return self._complex if basis == "y" and self.structure.real else self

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


class Posed(Protocol):
    """An `ITEProblem`, as seen by the modules that it imports."""

    _task: Task


def task_of(problem: Posed) -> Task:
    return problem._task
