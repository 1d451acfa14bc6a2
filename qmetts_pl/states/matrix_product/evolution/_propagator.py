"""Imaginary-time evolution of basis states as matrix-product states."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ....models import BasisState, Sector
from ....stabilizer import Pauli
from .._arrangement import Arrangement
from .._state import MatrixProductState, framed_bits
from .._tensors import Train, Truncation, product
from ..diagonal import Factor, as_train, projector
from ._generator import Generator
from ._rivals import Rivals
from ._schemes import SLICE_REACH, Accuracy, Scheme, Work, choose_schemes, predict_work
from ._sectors import Sectors
from ._splitting import exponential
from ._stepping import Stepper

#: Two evolutions that both leaked into a lower sector end in one state, but their log-norms differ by more
#: than this, beyond the drift of truncation. That stays below √cutoff for each qubit and slice.
_LEAKED_LOG_NORM = 0.1
#: Separated charges meet by many hops, whose tiny amplitudes then grow, and a check that is only a little
#: finer errs alike. So it is refined as if its steps lasted this many turns of the fastest term.
_CHECK_TURNS = 4
#: A sector far from half filling is a tiny part of a product state, so its projection cuts only rounding.
_PROJECTION = Truncation(1e-26)
#: The projector has a state for each partial sum of N, and the projected state as many.
_MOST_PARTIAL_SUMS = 1024


@dataclass(frozen=True, eq=False)
class EvolvedState:
    """The normalized exp(-tau K)|i⟩.

    Attributes:
        state: The state.
        check: The same state from a finer evolution, if that was asked for.
        infidelity: 1 - |⟨check|state⟩|², or 1 if the state is in doubt. NaN without a check.
        reached_max_bond: Whether `max_bond` discarded more than the cutoff.
        in_doubt: Whether both evolutions may be wrong alike, by a leak out of the state's sector or by
            staying in a false minimum.
    """

    state: MatrixProductState
    check: MatrixProductState | None
    infidelity: float
    reached_max_bond: bool
    in_doubt: bool


class MatrixProductPropagator:
    """exp(-tau K) for K = Σ coefficient × logical string. Its operators are built once, on first use.

    A check is a second evolution with a finer step, a finer cutoff and twice the largest bond, so the
    overlap of the two measures the step error and the truncation together.

    Args:
        strings: The logical strings of K.
        coefficients: Their real coefficients.
        arrangement: The frame and the order of the qubits.
        tau: The imaginary time.
        accuracy: What sets the step and the truncation.
        number_strings: The strings of a number operator, which K may conserve without containing them.
        projected_onto: A sector, of which the states that are not of the Z basis keep only their part.
    """

    def __init__(
        self,
        strings: Sequence[Pauli],
        coefficients: ArrayLike,
        arrangement: Arrangement,
        tau: float,
        accuracy: Accuracy,
        number_strings: Sequence[Pauli] = (),
        projected_onto: Sector | None = None,
    ) -> None:
        self.arrangement, self._tau, self._accuracy = arrangement, float(tau), accuracy
        self._number_strings = arrangement.place(number_strings)
        terms = zip(np.asarray(coefficients, float).tolist(), arrangement.place(strings), strict=True)
        self._generator = Generator([(c, p) for c, p in terms if c and p.support], len(arrangement.order))
        self._scheme, self._check_scheme = choose_schemes(self._generator, self._tau, accuracy)
        self._steppers: dict[Scheme, Stepper] = {}
        self._sectors: dict[str, Sectors] = {}
        self._projected_onto = projected_onto

    @cached_property
    def work(self) -> Work:
        return predict_work(self._generator, self._tau, self._scheme)

    @property
    def turns(self) -> float:
        """The time, in units of that in which K turns its fastest term by a radian. Above 1 it is cold."""
        return self._tau * self._generator.frequency

    def prepare(self, report: Callable[[int, int], None]) -> None:
        """Build the operators now, and report how many of them are done."""
        self._stepper(self._scheme, report)

    def evolve(self, state: BasisState, *, check: bool = True) -> EvolvedState:
        frame, order = self.arrangement
        product_state = MatrixProductState.from_basis_state(state, order, frame)
        start = Train([tensor[:, :, None] for tensor in product_state.tensors])
        halvings = self._halvings(state)
        sector: Hashable = None
        projectors: Sequence[Factor] = []
        if state.basis != "z" and (onto := self._number_projector) is not None:
            # The part is evolved by itself, since beside the rest it would soon fall below the cutoff.
            sector, projectors = "fixed number", [onto]
            start = product(as_train(onto, start, _PROJECTION.cutoff), start, _PROJECTION)
        elif self._is_cold or halvings:
            sector, projectors = self._sector(state)
        schemes = [self._scheme.halved(halvings)]
        if check:
            turn = 1 / (self._generator.frequency or math.inf)
            schemes.append(self._check_scheme.halved(self._halvings(state, _CHECK_TURNS * turn)))
        passages = [self._stepper(scheme).advance(start, projectors) for scheme in schemes]
        end, finest = passages[0].train, passages[-1].train
        drift = len(order) * self._scheme.slices * math.sqrt(self._scheme.truncation.cutoff)
        leaked = not end.capped and abs(end.log_norm - finest.log_norm) > _LEAKED_LOG_NORM + drift
        cutoff = schemes[-1].truncation.cutoff
        in_doubt = leaked or (
            self._is_cold and self._rivals.outrun(passages[-1], cutoff, state.basis, sector, projectors)
        )
        final, finer = (MatrixProductState.from_train(train, order, frame) for train in (end, finest))
        if not check:
            return EvolvedState(final, None, math.nan, end.capped, in_doubt)
        infidelity = 1.0 if in_doubt else max(0.0, 1 - abs(finer.overlap(final)) ** 2)
        return EvolvedState(final, finer, infidelity, end.capped, in_doubt)

    @property
    def _is_cold(self) -> bool:
        """Within one slice's reach, what is cut stays small, and the check measures it."""
        return self._tau * self._generator.strength > SLICE_REACH

    @cached_property
    def _rivals(self) -> Rivals:
        return Rivals(self._stepper(self._scheme), self._generator.sites)

    @cached_property
    def _number_projector(self) -> Factor | None:
        if (sector := self._projected_onto) is None:
            return None
        terms = list(zip(sector.weights, self.arrangement.place(sector.strings), strict=True))
        found = projector(terms, sector.value - sector.constant, self._generator.sites, _MOST_PARTIAL_SUMS)
        if found is None:
            raise ValueError(
                "No mu favours this sector at this beta, and a matrix-product state cannot be projected onto "
                f"it: along the line, N takes over {_MOST_PARTIAL_SUMS:,} partial sums. Take a lower beta."
            )
        return found

    def _sector(self, state: BasisState) -> tuple[Hashable, list[Train]]:
        """What tells the state's sector from others, and the projectors onto it."""
        if state.basis not in self._sectors:
            self._sectors[state.basis] = Sectors(
                self._generator.terms, self._number_strings, state.basis, self._generator.sites
            )
        sector = self._sectors[state.basis].sector_of(self._ones(state))
        return sector, self._sectors[state.basis].projectors(sector)

    def _halvings(self, state: BasisState, least_step: float = 0) -> int:
        """A long-range part is far stronger in a state of separated charges than in a typical one."""
        if (part := self._generator.long_range) is None or state.basis != "z" or not self._scheme.slices:
            return 0
        return part.halvings(self._ones(state), max(least_step, self._tau / self._scheme.slices))

    def _ones(self, state: BasisState) -> int:
        """Its bits as a mask of positions."""
        values = framed_bits(state, self.arrangement.frame)
        return sum(values[-1 - qubit] << position for position, qubit in enumerate(self.arrangement.order))

    def _stepper(
        self, scheme: Scheme, report: Callable[[int, int], None] = lambda done, total: None
    ) -> Stepper:
        if scheme not in self._steppers:
            generator, time, factors = self._generator, self._tau / max(scheme.slices, 1), []
            if scheme.slices:
                layers, cutoff = scheme.layers(generator, self._tau), scheme.operator_cutoff
                factors = exponential(
                    layers,
                    generator.sites,
                    time,
                    scheme.halvings,
                    cutoff,
                    splitting=scheme.splitting,
                    report=report,
                )
            thrifty = self._accuracy.tol is not None
            self._steppers[scheme] = Stepper(
                factors, scheme.slices, time, scheme.splitting.multiply, scheme.truncation, thrifty
            )
        return self._steppers[scheme]
