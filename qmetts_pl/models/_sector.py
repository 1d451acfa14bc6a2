"""The physical states with one value of a conserved number."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, is_traced, known
from .._checks import real
from ..stabilizer import Pauli, anticommuting, bits, multiply, null_space
from ._gauge import Gauge
from ._operators import PauliSum, describe
from ._states import BasisState, label_of, state_at

#: Values of N, and commutators beside their terms, that agree to this many digits are equal.
_DIGITS = 9
#: Counting keeps at most this many partial sums for each string of N.
_MOST_SUMS = 200_000
#: An error lists this many sectors from each end.
_LISTED = 5
#: The part of N so far, and the signs so far of the strings that are products of others, as a mask.
_Partial: TypeAlias = tuple[float, int]


@dataclass(frozen=True, eq=False)
class Sector:
    """N = `value`, where N is `constant` plus `weights` times the strings of Z with these logical `masks`."""

    value: float
    qubits: int
    constant: float
    masks: tuple[int, ...]
    weights: tuple[float, ...]

    @classmethod
    def of(cls, gauge: Gauge, energy: PauliSum, number: PauliSum | None, value: Any) -> Sector:
        if number is None:
            raise ValueError("The model has no number operator to fix: pass Model(..., number=N).")
        if is_traced(value, number.coefficients):
            raise TypeError("The particle number picks a set of states, so JAX cannot trace it, nor N.")
        logical = PauliSum.of(
            zip(number.coefficients, gauge.clifford.to_logical(number.strings), strict=True)
        )
        if turning := [string for _, string in logical.terms() if string.x]:
            term = describe(gauge.clifford.from_logical(turning[:1])[0], gauge.wires)
            raise ValueError(
                f"N must have a definite value in each state of the physical Z basis, but it holds {term}. "
                "Write the model in a frame where N is diagonal, or use mu."
            )
        terms = {string.z: float(c) for c, string in logical.terms()}
        constant = terms.pop(0, 0.0)
        sector = cls(float(real("n", value)), gauge.logical_qubits, constant, (*terms,), (*terms.values(),))
        sector._require_conserved(gauge, energy)
        if not sector.size:
            raise ValueError(f"No physical state has N = {sector.value:g}. {sector.alternatives}")
        return sector

    @property
    def strings(self) -> list[Pauli]:
        return [Pauli(0, mask) for mask in self.masks]

    @property
    def size(self) -> int:
        """The number of its states."""
        return self._sizes[round(self.value, _DIGITS)]

    @property
    def values(self) -> list[float]:
        """Every N that a physical state has."""
        return sorted(self._sizes)

    @property
    def alternatives(self) -> str:
        """A sentence for an error."""
        shown = [f"{value + 0.0:g}" for value in self.values]
        if len(shown) > 2 * _LISTED + 1:
            shown[_LISTED:-_LISTED] = ["..."]
        return f"The sectors are N = {', '.join(shown)}."

    def number(self, state: BasisState) -> float:
        """N in a state of the Z basis."""
        signs = [1 - 2 * ((state.index & mask).bit_count() & 1) for mask in self.masks]
        return round(self.constant + float(np.dot(self.weights, signs)), _DIGITS)

    def admits(self, state: BasisState) -> bool:
        """A state of another basis has a part in every sector."""
        return state.basis != "z" or self.number(state) == round(self.value, _DIGITS)

    def require_inside(self, gauge: Gauge, name: str, state: BasisState) -> None:
        if state.basis != "z" or not self.admits(state):
            has = f"N = {self.number(state) + 0.0:g}" if state.basis == "z" else "no definite N"
            raise ValueError(
                f"{name} {label_of(gauge, state)} has {has}, and so lies outside the sector N = "
                f"{self.value:g}. Take one such as {label_of(gauge, self.draw(np.random.default_rng(0)))}. "
                f"{self.alternatives}"
            )

    @cached_property
    def numbers(self) -> Floats:
        """N for each entry of a vector over the physical Z basis."""
        index, total = np.arange(1 << self.qubits), np.full(1 << self.qubits, self.constant)
        for mask, weight in zip(self.masks, self.weights, strict=True):
            total += weight * (1 - 2.0 * (np.bitwise_count(index & mask) & 1))
        return total.round(_DIGITS)

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        """Which of those entries belong to the sector."""
        return self.numbers == round(self.value, _DIGITS)

    def draw(self, rng: np.random.Generator) -> BasisState:
        """One of its states, each as likely as any other."""

        def pick(ways: dict[Any, int]) -> Any:
            total = sum(ways.values())
            return list(ways)[rng.choice(len(ways), p=[count / total for count in ways.values()])]

        wanted = round(self.value, _DIGITS)
        here = pick({p: n for p, n in self._partials[-1].items() if self._completed(p) == wanted})
        odd = {}
        for string, before in zip(reversed(self._free), self._partials[-2::-1], strict=True):
            options = {bit: self._stepped(here, string, bit, -1) for bit in (0, 1)}
            odd[string] = bit = pick({bit: before[p] for bit, p in options.items() if before[p]})
            here = options[bit]
        return state_at(
            "z", _with_parities({self.masks[n]: b for n, b in odd.items()}, self.qubits, rng), self.qubits
        )

    # Counting takes the independent strings one at a time. The signs of the others follow from theirs.

    @cached_property
    def _relations(self) -> list[int]:
        """Sets of strings whose product is 1. The highest of each depends on the rest, which are free."""
        return null_space(self.masks)

    @cached_property
    def _free(self) -> dict[int, int]:
        """For each independent string, the mask of the relations that hold it."""
        bound = {relation.bit_length() - 1 for relation in self._relations}
        held: defaultdict[int, int] = defaultdict(int)
        for place, relation in enumerate(self._relations):
            for string in bits(relation):
                held[string] |= 1 << place
        return {string: held[string] for string in range(len(self.masks)) if string not in bound}

    def _stepped(self, partial: _Partial, string: int, bit: int, direction: int = 1) -> _Partial:
        total = partial[0] + direction * (1 - 2 * bit) * round(self.weights[string], _DIGITS + 2)
        return round(total, _DIGITS + 2), partial[1] ^ bit * self._free[string]

    def _completed(self, partial: _Partial) -> float:
        bound = (self.weights[relation.bit_length() - 1] for relation in self._relations)
        rest = sum(weight * (1 - 2 * (partial[1] >> place & 1)) for place, weight in enumerate(bound))
        return round(self.constant + partial[0] + rest, _DIGITS)

    @cached_property
    def _partials(self) -> list[Counter[_Partial]]:
        """The number of ways to each partial sum, before each free string and after the last."""
        levels = [Counter({(0.0, 0): 1})]
        for string in self._free:
            levels.append(Counter())
            for partial, ways in levels[-2].items():
                for bit in (0, 1):
                    levels[-1][self._stepped(partial, string, bit)] += ways
            if len(levels[-1]) > _MOST_SUMS:
                raise ValueError("N has too many different terms for its sectors to be counted. Use mu.")
        return levels

    @cached_property
    def _sizes(self) -> Counter[float]:
        sizes: Counter[float] = Counter()
        for partial, ways in self._partials[-1].items():
            sizes[self._completed(partial)] += ways << self.qubits - len(self._free)
        return sizes

    def _require_conserved(self, gauge: Gauge, energy: PauliSum) -> None:
        """Under `jax.jit` the couplings are unknown, and so is this."""
        if (coefficients := known(energy.coefficients)) is None:
            return
        images, strings = gauge.clifford.to_logical(energy.strings), self.strings
        commutator: defaultdict[Pauli, float] = defaultdict(float)
        culprits = {}
        for term, clashes in enumerate(anticommuting(images, strings, self.qubits)):
            for string in bits(clashes):
                power, product = multiply(images[term], strings[string])
                commutator[product] += (2 - power) * coefficients[term] * self.weights[string]
                culprits[product] = energy.strings[term]
        rounding = 10**-_DIGITS * abs(coefficients).max(initial=0) * max(map(abs, self.weights), default=0)
        if broken := [product for product, total in commutator.items() if abs(total) > rounding]:
            raise ValueError(
                f"H does not conserve N: its term {describe(culprits[broken[0]], gauge.wires)} changes it, "
                f"so no sector is an ensemble of its own. Use mu. {self.alternatives}"
            )


def _with_parities(parities: dict[int, int], qubits: int, rng: np.random.Generator) -> int:
    """Random bits that have these parities under independent masks."""
    pivots: dict[int, tuple[int, int]] = {}
    for mask, odd in parities.items():
        while mask.bit_length() in pivots:
            other, other_odd = pivots[mask.bit_length()]
            mask, odd = mask ^ other, odd ^ other_odd
        pivots[mask.bit_length()] = mask, odd
    index = 0
    for qubit, bit in enumerate(rng.integers(2, size=qubits).tolist()):
        if qubit + 1 in pivots:
            mask, odd = pivots[qubit + 1]
            bit = ((index & mask).bit_count() + odd) & 1
        index |= bit << qubit
    return index
