"""K on the line, and the scales that set the cost of evolving by it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....stabilizer import anticommuting, bits
from .._bonds import couplings, excitations, largest_bonds
from .._operators import Term
from ._splitting import pack_layers

#: Fitted to the bonds of chains, ladders and planes from β = 1 to 14. A coupling stops adding weight after
#: about one period, and the weights of its further modes fall ever more slowly with the time.
_PERIODS, _COLD_DECAY, _WARM_DECAY = 1.3, 4.0, 3.0
#: Many of the counted excitations lead to the same state, so a bond grows as this power of the count.
_DISTINCT, _LEAST_BOND = 0.75, 1.6


@dataclass(frozen=True, eq=False)
class Generator:
    """The sum of the terms, none of which is zero or constant. Bit p of their strings is position p."""

    terms: Sequence[Term]
    sites: int

    @cached_property
    def layers(self) -> list[list[Term]]:
        return pack_layers(self.terms, self.sites)

    def corrected_layers(self, before: float, after: float) -> list[list[Term]]:
        """Layers whose coefficients make up for the part of a step's error that only rescales them.

        The leading error of a second-order step is a sum of [A, [B, P]] over the terms. With A = B that is P
        again, and these parts add up, and shift the mean of P. `before` and `after` are the shares of itself
        that P gains, for each squared coefficient of an earlier or a later A that anticommutes with it.
        """
        # Terms on one qubit err least outermost.
        layers = [sorted(layer, key=lambda term: term[1].weight > 1) for layer in self.layers]
        terms = [term for layer in layers for term in layer]
        strings = [string for _, string in terms]
        factors = (
            1 - sum(terms[other][0] ** 2 * (before if other < own else after) for other in bits(mask))
            for own, mask in enumerate(anticommuting(strings, strings, self.sites))
        )
        return [[(c * next(factors), string) for c, string in layer] for layer in layers]

    @cached_property
    def strength(self) -> float:
        """The largest sum of |coefficients| on one qubit."""
        strengths = np.zeros(self.sites)
        for coefficient, string in self.terms:
            strengths[list(bits(string.support))] += abs(coefficient)
        return float(strengths.max(initial=0))

    @cached_property
    def squares(self) -> NDArray:
        return np.array([coefficient**2 for coefficient, _ in self.terms])

    @cached_property
    def frequencies(self) -> NDArray:
        """How fast K turns each term: the norm of the terms that anticommute with it."""
        strings = [string for _, string in self.terms]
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
        counts = excitations(self._couplings, self.sites, tau / (1 + _PERIODS * turns), decay, cutoff)
        return np.minimum(_LEAST_BOND * counts**_DISTINCT, largest_bonds(self.sites))

    @cached_property
    def _couplings(self) -> dict[int, NDArray]:
        return couplings(self.terms, self.sites)
