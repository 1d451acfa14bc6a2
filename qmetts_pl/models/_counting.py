"""Counting the bit strings that have each value of a number, without listing them.

The independent terms of the number are taken one at a time. The signs of the others follow from theirs.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..stabilizer import bits, null_space

#: Values of the number that agree to this many digits are equal.
DIGITS = 9
#: At most this many partial sums are kept after each term.
_MOST_SUMS = 200_000
#: The sum so far, and as a mask the signs so far of the terms that depend on others.
_Partial: TypeAlias = tuple[float, int]


class Counts:
    """The number is `constant` plus each weight times the sign (-1)**popcount(bits & mask)."""

    def __init__(self, qubits: int, constant: float, masks: Sequence[int], weights: Sequence[float]) -> None:
        self._qubits, self._constant = qubits, constant
        # In each set of terms whose signs multiply to 1, the last depends on the rest.
        relations = null_space(masks)
        dependent = [relation.bit_length() - 1 for relation in relations]
        self._dependent_weights = [weights[term] for term in dependent]
        moved: defaultdict[int, int] = defaultdict(int)
        for place, relation in enumerate(relations):
            for term in bits(relation):
                moved[term] |= 1 << place
        free = sorted(set(range(len(masks))) - set(dependent))
        #: For each independent term, its weight and the dependent terms that it flips.
        self._terms = [(round(weights[term], DIGITS + 2), moved[term]) for term in free]
        #: By its highest bit, a product of independent terms: its mask, and which they are.
        self._pivots: dict[int, tuple[int, int]] = {}
        for place, term in enumerate(free):
            rest, used = self.split(masks[term])
            self._pivots[rest.bit_length() - 1] = rest, used | 1 << place
        self._levels = self._sum_up(0)
        #: The bit strings with each value.
        self.sizes = self._by_value(self._levels[-1])
        self._signed_sizes: dict[frozenset[Any], Counter[float]] = {}

    def split(self, mask: int) -> tuple[int, int]:
        """A mask as a rest that the number says nothing of, and a set of its independent terms."""
        rest = used = 0
        while mask:
            top = mask.bit_length() - 1
            if top in self._pivots:
                mask, used = mask ^ self._pivots[top][0], used ^ self._pivots[top][1]
            else:
                mask, rest = mask ^ 1 << top, rest | 1 << top
        return rest, used

    def mean_sign(self, used: int, value: float) -> float:
        """The mean of the product of these independent terms' signs, among the bit strings of a value."""
        # Terms that are alike can be exchanged.
        kind = frozenset(Counter(self._terms[place] for place in bits(used)).items())
        if kind not in self._signed_sizes:
            self._signed_sizes[kind] = self._by_value(self._sum_up(used)[-1])
        return self._signed_sizes[kind][value] / self.sizes[value]

    def draw(self, value: float, rng: np.random.Generator) -> int:
        """One of the bit strings of a value, each as likely as any other."""

        def pick(ways: Mapping[Any, int]) -> Any:
            total = sum(ways.values())
            return list(ways)[rng.choice(len(ways), p=[count / total for count in ways.values()])]

        here, odd = pick({p: ways for p, ways in self._levels[-1].items() if self._value(p) == value}), 0
        for place in reversed(range(len(self._terms))):
            earlier = [self._stepped(here, place, bit, direction=-1) for bit in (0, 1)]
            bit = pick({bit: self._levels[place][partial] for bit, partial in enumerate(earlier)})
            here, odd = earlier[bit], odd | bit << place
        index = 0
        for qubit, bit in enumerate(rng.integers(2, size=self._qubits).tolist()):
            if qubit in self._pivots:
                mask, used = self._pivots[qubit]
                bit = ((index & mask).bit_count() + (odd & used).bit_count()) & 1
            index |= bit << qubit
        return index

    def _sum_up(self, signed: int) -> list[Counter[_Partial]]:
        """The ways to each partial sum, before each term and after all, times the `signed` terms' signs."""
        levels = [Counter({(0.0, 0): 1})]
        for place in range(len(self._terms)):
            levels.append(Counter())
            for partial, ways in levels[-2].items():
                levels[-1][self._stepped(partial, place, 0)] += ways
                levels[-1][self._stepped(partial, place, 1)] += -ways if signed >> place & 1 else ways
            if len(levels[-1]) > _MOST_SUMS:
                raise ValueError("N has too many different terms for its sectors to be counted. Use mu.")
        return levels

    def _stepped(self, partial: _Partial, place: int, bit: int, direction: int = 1) -> _Partial:
        weight, flips = self._terms[place]
        return round(partial[0] + direction * (1 - 2 * bit) * weight, DIGITS + 2), partial[1] ^ bit * flips

    def _value(self, partial: _Partial) -> float:
        rest = sum(w * (1 - 2 * (partial[1] >> n & 1)) for n, w in enumerate(self._dependent_weights))
        return round(self._constant + partial[0] + rest, DIGITS) + 0.0

    def _by_value(self, ways: Mapping[_Partial, int]) -> Counter[float]:
        sizes: Counter[float] = Counter()
        for partial, count in ways.items():
            sizes[self._value(partial)] += count << self._qubits - len(self._terms)
        return sizes
