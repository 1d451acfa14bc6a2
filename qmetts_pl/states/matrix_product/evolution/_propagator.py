"""Imaginary-time evolution of basis states as matrix-product states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ....models import BasisState
from ....stabilizer import Pauli, bits
from .._order import line_order, on_line
from .._state import MatrixProductState
from .._tensors import Train, Truncation, product
from ._sectors import Sectors
from ._splitting import exponential, pack_layers

DEFAULT_CUTOFF = 1e-10
DEFAULT_MAX_BOND = 256

# A reach is a span of imaginary time, times the largest sum of |coefficients| on one qubit.
#: One slice changes a qubit's amplitudes by at most e**4, so a truncated operator still holds the small ones.
_SLICE_REACH = 4.0
#: At this reach a step errs about as much as the default cutoff. Its infidelity goes as the eighth power.
_STEP_REACH = 1.0
#: The step follows the cutoff within these multiples of the default, where its error keeps to that power.
_STEP_SCALING = 1e-10, 1e3
#: More would take hours for one state.
_MAX_SLICES = 10_000
#: Operators are cut this much finer than states, since squaring them compounds their error.
_OPERATOR_MARGIN = 100
#: The check cuts this much finer, so that its own amplitudes err by a tenth of what it measures.
_CHECK_MARGIN = 100
#: Two evolutions that both leaked into a lower sector end in one state, but their log-norms differ by more
#: than this, beyond the drift of truncation. That stays below √cutoff for each qubit and slice.
_LEAKED_LOG_NORM = 0.1


@dataclass(frozen=True, eq=False)
class EvolvedState:
    """The normalized exp(-tau K)|i⟩.

    Attributes:
        state: The state.
        check: The same state from a finer evolution.
        infidelity: 1 - |⟨check|state⟩|², or 1 if both have leaked into another sector.
        reached_max_bond: Whether `max_bond` discarded more than the cutoff.
    """

    state: MatrixProductState
    check: MatrixProductState
    infidelity: float
    reached_max_bond: bool


@dataclass(frozen=True)
class _Scheme:
    """The operators of one slice of imaginary time, and the truncation after each."""

    slice: Sequence[Train]
    truncation: Truncation


class MatrixProductPropagator:
    """exp(-tau K) for K = Σ coefficient × logical string. Its operators are built once, on first use.

    Each state is evolved twice. The second evolution is a check with half the step, a finer cutoff and twice
    the largest bond, so the overlap of the two measures the step error and the truncation together.

    Args:
        strings: The logical strings of K.
        coefficients: Their real coefficients.
        qubits: The number of logical qubits.
        tau: The imaginary time.
        cutoff: The weight that one cut of a bond may discard. The step shrinks with it.
        max_bond: The largest bond dimension.
        number_strings: The strings of a number operator, which K may conserve without containing them.
    """

    def __init__(
        self,
        strings: Sequence[Pauli],
        coefficients: ArrayLike,
        qubits: int,
        tau: float,
        *,
        cutoff: float = DEFAULT_CUTOFF,
        max_bond: int = DEFAULT_MAX_BOND,
        number_strings: Sequence[Pauli] = (),
    ) -> None:
        self.order = line_order(strings, qubits)
        self._number_strings = on_line(number_strings, self.order)
        terms = list(zip(np.asarray(coefficients, float).tolist(), on_line(strings, self.order), strict=True))
        self._terms = [(c, string) for c, string in terms if c and string.support]
        strengths = np.zeros(qubits)
        for coefficient, string in self._terms:
            strengths[list(bits(string.support))] += abs(coefficient)
        self._tau, self._reach = float(tau), float(tau * strengths.max(initial=0))
        if self._reach > _SLICE_REACH * _MAX_SLICES:
            raise ValueError(
                f"beta = {2 * tau:g} needs over {_MAX_SLICES:,} steps at these couplings; lower it."
            )
        self._slices, self._cutoff, self._max_bond = math.ceil(self._reach / _SLICE_REACH), cutoff, max_bond
        self._sectors: dict[str, Sectors] = {}

    def evolve(self, state: BasisState) -> EvolvedState:
        product_state = MatrixProductState.from_basis_state(state, self.order)
        start, projectors = Train([t[:, :, None] for t in product_state.tensors]), self._projectors(state)
        end, check = (self._advance(start, scheme, projectors) for scheme in self._schemes)
        final, finer = (MatrixProductState.from_train(train, self.order) for train in (end, check))
        infidelity = max(0.0, 1 - abs(finer.overlap(final)) ** 2)
        drift = len(self.order) * self._slices * math.sqrt(self._cutoff)
        leaked = not end.capped and abs(end.log_norm - check.log_norm) > _LEAKED_LOG_NORM + drift
        return EvolvedState(
            state=final,
            check=finer,
            infidelity=1.0 if leaked else infidelity,
            reached_max_bond=end.capped,
        )

    def _projectors(self, state: BasisState) -> list[Train]:
        if self._slices <= 1:
            # Within one slice a leak stays small, and the check measures it.
            return []
        if state.basis not in self._sectors:
            self._sectors[state.basis] = Sectors(
                self._terms, self._number_strings, state.basis, len(self.order)
            )
        ones = sum(state.bits[-1 - qubit] << position for position, qubit in enumerate(self.order))
        return self._sectors[state.basis].projectors(ones)

    def _advance(self, train: Train, scheme: _Scheme, projectors: Sequence[Train]) -> Train:
        for operator in [*scheme.slice, *projectors] * self._slices:
            train = product(operator, train, scheme.truncation)
        return train

    @cached_property
    def _schemes(self) -> tuple[_Scheme, _Scheme]:
        """How the result is evolved, and how its check is."""
        cutoff, max_bond = self._cutoff, self._max_bond
        rough, fine = Truncation(cutoff, max_bond), Truncation(cutoff / _CHECK_MARGIN, 2 * max_bond)
        if not self._slices:
            return _Scheme([], rough), _Scheme([], fine)
        step_reach = _STEP_REACH * float(np.clip(cutoff / DEFAULT_CUTOFF, *_STEP_SCALING)) ** (1 / 8)
        halvings = max(0, math.ceil(math.log2(self._reach / self._slices / step_reach)))
        factors = partial(
            exponential, pack_layers(self._terms, len(self.order)), len(self.order), self._tau / self._slices
        )
        return (
            _Scheme(factors(halvings, rough.cutoff / _OPERATOR_MARGIN), rough),
            _Scheme(factors(halvings + 1, fine.cutoff / _OPERATOR_MARGIN), fine),
        )
