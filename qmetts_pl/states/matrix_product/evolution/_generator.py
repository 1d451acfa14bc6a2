"""K on the line, and the scales that set the cost of evolving by it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....stabilizer import anticommuting, bits
from .._bonds import couplings, excitations, largest_bonds
from .._operators import Term, strength
from ..diagonal import LongRange, long_range_of
from ._splitting import Layer, pack_layers

#: Fitted to the bonds of chains, ladders and planes from β = 1 to 14. A coupling stops adding weight after
#: about one period, and the weights of its further modes fall ever more slowly with the time.
_PERIODS, _COLD_DECAY, _WARM_DECAY = 2.3, 4.0, 3.0
#: Where strings mix X and Z, as a fermion's do, many of the counted excitations lead to the same state. A
#: bond then grows as this power of the count.
_DISTINCT = 0.75
_LEAST_BOND, _BOND_PER_COUNT = 8, 0.9
#: A long-range part multiplies a bond by this power of its own, since the rarer fields carry fewer states.
_LONG_RANGE_POWER = 0.6


@dataclass(frozen=True, eq=False)
class Generator:
    """The sum of the terms, none of which is zero or constant. Bit p of their strings is position p."""

    terms: Sequence[Term]
    sites: int

    @cached_property
    def long_range(self) -> LongRange | None:
        return long_range_of(self.terms, self.sites)

    @property
    def local_terms(self) -> Sequence[Term]:
        """Those that set the scales. The terms of a long-range part are far larger than their sum."""
        return self.long_range.local_terms if self.long_range else self.terms

    @property
    def layers(self) -> list[Layer]:
        return self._with_long_range(self._short_layers)

    def corrected_layers(self, before: float, after: float) -> list[Layer]:
        """Layers whose coefficients make up for the part of a step's error that only rescales them.

        The leading error of a second-order step is a sum of [A, [B, P]] over the terms. With A = B that is P
        again, and these parts add up, and shift the mean of P. `before` and `after` are the shares of itself
        that P gains, for each squared coefficient of an earlier or a later A that anticommutes with it.
        """
        # Terms on one qubit err least outermost.
        layers = [sorted(layer, key=lambda term: term[1].weight > 1) for layer in self._short_layers]
        terms = [term for layer in layers for term in layer]
        strings = [string for _, string in terms]
        factors = (
            1 - sum(terms[other][0] ** 2 * (before if other < own else after) for other in bits(mask))
            for own, mask in enumerate(anticommuting(strings, strings, self.sites))
        )
        return self._with_long_range([[(c * next(factors), p) for c, p in layer] for layer in layers])

    @cached_property
    def strength(self) -> float:
        return strength(self.local_terms, self.sites)

    @cached_property
    def squares(self) -> NDArray:
        return np.array([coefficient**2 for coefficient, _ in self.local_terms])

    @cached_property
    def frequencies(self) -> NDArray:
        """How fast K turns each term: the norm of the terms that anticommute with it."""
        strings = [string for _, string in self.local_terms]
        masks = anticommuting(strings, strings, self.sites)
        return np.sqrt([self.squares[list(bits(mask))].sum() for mask in masks])

    @property
    def frequency(self) -> float:
        return float(self.frequencies.max(initial=0))

    @property
    def rank(self) -> int:
        """The most couplings across one bond."""
        return max(map(len, self._couplings.values()), default=0)

    def bonds(self, tau: float, cutoff: float) -> NDArray:
        """Those that the most entangled states will need, within a factor of about two."""
        turns = tau * self.frequency
        decay = _COLD_DECAY + 2 * np.log1p(_WARM_DECAY / max(turns, 1e-9))
        counts = excitations(self._couplings, self.sites, tau / np.hypot(1, _PERIODS * turns), decay, cutoff)
        fields = self.long_range.bonds(tau, cutoff) ** _LONG_RANGE_POWER if self.long_range else 1
        power = _DISTINCT if any(string.x and string.z for _, string in self.terms) else 1
        return np.minimum((_LEAST_BOND + _BOND_PER_COUNT * counts**power) * fields, largest_bonds(self.sites))

    @cached_property
    def _short_layers(self) -> list[list[Term]]:
        return pack_layers(self.long_range.rest if self.long_range else self.terms, self.sites)

    def _with_long_range(self, layers: Sequence[Layer]) -> list[Layer]:
        return [self.long_range, *layers] if self.long_range else [*layers]

    @cached_property
    def _couplings(self) -> dict[int, NDArray]:
        return couplings(self.local_terms, self.sites)
