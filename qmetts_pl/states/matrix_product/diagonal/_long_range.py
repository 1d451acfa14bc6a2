"""The diagonal part D of K, where it has very many terms but a low rank across every bond.

Such terms are large and cancel, as those of the square of a sum of charges do. So they are exponentiated as a
whole, and only forwards in time: exp(+t D) would blow up the states that D suppresses.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ....stabilizer import Pauli, bits
from .._bonds import couplings
from .._line import Line
from .._operators import Term, crossings, phase, strength
from .._order import extent
from .._tensors import Train, Truncation, compress, identity, product
from ._automaton import Automaton, Diagonal, Factor, as_train

#: With fewer strings for each qubit, as on every Z2 lattice, layers of single strings do as well.
_STRINGS_PER_QUBIT = 3
#: The highest rank, and the fewest strings across a bond for each unit of it.
_MOST_RANK, _STRINGS_PER_RANK = 4, 4
#: A sum of charges takes about one value for each site. A field with far more is exponentiated in parts.
_FIELDS_PER_SITE, _FIELDS_PER_PART = 8, 16
#: The parts' terms do not cancel, so they are multiplied for no longer than this, times their strength.
_PARTS_REACH = 1.0
#: A step may favour one value of a bit by this exponent, or else truncation would drop the state's own.
_STEEPEST_STEP = 3.0
#: The scales are judged by this many bit strings, from a state that is cut like this.
_SAMPLES, _ROUGH = 64, Truncation(1e-6)


@dataclass(frozen=True, eq=False)
class LongRange:
    """K is the sum of the diagonal `terms` and the `rest`. Bit p of their strings is position p."""

    terms: Sequence[Term]
    rest: Sequence[Term]
    sites: int
    rank: int

    def exponential(self, time: float, cutoff: float) -> Factor:
        """exp(-time D). The cutoff serves only a field with too many values for an exact operator."""
        if self._automaton is not None:
            return Diagonal(self._automaton, time)
        squarings = math.ceil(math.log2(max(1.0, time * strength(self.terms, self.sites) / _PARTS_REACH)))
        whole = unit = identity(self.sites)
        truncation = Truncation(cutoff / 4**squarings / len(self._parts))
        for part in self._parts:
            exact = Diagonal(part, time / 2**squarings).on(unit, 0.0)
            whole = product(compress(exact.tensors, truncation, exact.log_norm), whole, truncation)
        for _ in range(squarings):
            whole = product(whole, whole, truncation)
        return whole

    def halvings(self, ones: int, step: float) -> int:
        """How often to halve a step for the Z state with these bits set. A thermal field needs none."""
        steepest = self._automaton.steepest(ones) if self._automaton else 0.0
        return math.ceil(math.log2(max(1.0, step * steepest / _STEEPEST_STEP)))

    def bonds(self, time: float, cutoff: float) -> NDArray:
        """Those that D alone gives to a state of the X basis."""
        state = self._damped(time, Truncation(cutoff))
        return np.array([len(tensor) for tensor in state.tensors[1:]])

    @cached_property
    def local_terms(self) -> list[Term]:
        return self.as_felt([*self.rest, *self.terms])

    def as_felt(self, terms: Sequence[Term]) -> list[Term]:
        """The terms, with one Z on each qubit in place of the diagonal ones. They set scales, and no state.

        Its coefficient changes the energy of a flip by as much as the diagonal terms typically do.
        """
        diagonal = [(c * string.sign, string.z) for c, string in terms if not string.x]
        coefficients = np.array([c for c, _ in diagonal])
        letters = self._table([mask for _, mask in diagonal])
        values, fields = self._signs(letters) * coefficients, np.zeros(self.sites)
        for flipped, weights in self._flips:
            # Half the change of the energy, in each typical bit string.
            gaps = values @ (letters[flipped].sum(0) % 2)
            fields[flipped] = np.maximum(fields[flipped], math.sqrt(weights @ gaps**2 / len(flipped)))
        local = [(field, Pauli(0, 1 << site)) for site, field in enumerate(fields.tolist()) if field]
        return [term for term in terms if term[1].x] + local

    @cached_property
    def _flips(self) -> list[tuple[list[int], NDArray]]:
        """The qubits that K flips together, and its share of that in each typical bit string.

        XX + YY moves a charge, which costs little, and never creates two. A qubit that K leaves alone counts
        as flipped by itself.
        """
        groups = defaultdict(list)
        for coefficient, string in self.rest:
            groups[string.x].append((coefficient * phase(string), string.z))
        flips, untouched = [], (1 << self.sites) - 1
        for mask, group in groups.items():
            rates = abs(self._signs(self._table([z for _, z in group])) @ [c for c, _ in group]) ** 2
            if rates.any():
                flips.append((list(bits(mask)), rates / rates.sum()))
                untouched &= ~mask
        return flips + [([site], np.full(_SAMPLES, 1 / _SAMPLES)) for site in bits(untouched)]

    @cached_property
    def _typical_bits(self) -> NDArray:
        """Drawn from exp(-D / T). The rest of K stirs the bits as a temperature of its own strength does."""
        temperature = strength(self.rest, self.sites) or max(abs(c) for c, _ in self.terms)
        state = self._damped(1 / (2 * temperature), _ROUGH)
        line = Line([tensor[:, :, 0] for tensor in state.tensors], _ROUGH)
        return line.sample(_SAMPLES, np.random.default_rng(0))

    def _table(self, masks: Sequence[int]) -> NDArray:
        """A row for each site, with a 1 for each mask that holds it."""
        table = np.zeros((self.sites, len(masks)))
        for column, mask in enumerate(masks):
            table[list(bits(mask)), column] = 1
        return table

    def _signs(self, table: NDArray) -> NDArray:
        return 1 - 2 * (self._typical_bits @ table % 2)

    def _damped(self, time: float, truncation: Truncation) -> Train:
        even = Train([np.full((1, 2, 1, 1), math.sqrt(0.5))] * self.sites)
        factor = self.exponential(time, truncation.cutoff)
        return product(as_train(factor, even, truncation.cutoff), even, truncation)

    @cached_property
    def _automaton(self) -> Automaton | None:
        return Automaton.of(self.terms, self.sites, _FIELDS_PER_SITE * self.sites)

    @cached_property
    def _parts(self) -> list[Automaton]:
        def split(terms: Sequence[Term]) -> list[Automaton]:
            if automaton := Automaton.of(terms, self.sites, _FIELDS_PER_PART):
                return [automaton]
            return split(terms[: len(terms) // 2]) + split(terms[len(terms) // 2 :])

        return split(sorted(self.terms, key=lambda term: extent(term[1].z).start))


def has_long_range_strings(strings: Sequence[Pauli], sites: int) -> bool:
    return sum(not string.x and string.weight > 1 for string in strings) > _STRINGS_PER_QUBIT * sites


def long_range_of(terms: Sequence[Term], sites: int) -> LongRange | None:
    """For terms of which none is zero or constant. None if their diagonal part is of the ordinary kind."""
    return _examined(tuple(terms), sites) if has_long_range_strings([p for _, p in terms], sites) else None


# A run asks about the same K at each accuracy that it considers.
@lru_cache(maxsize=8)
def _examined(terms: tuple[Term, ...], sites: int) -> LongRange | None:
    diagonal = [term for term in terms if not term[1].x]
    rank = max(map(len, couplings(diagonal, sites).values()), default=0)
    crossing = crossings([string for _, string in diagonal], sites).max()
    if rank > _MOST_RANK or crossing <= _STRINGS_PER_RANK * rank:
        return None
    return LongRange(diagonal, [term for term in terms if term[1].x], sites, rank)
