"""The physical states with one value of a conserved number."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, is_traced, known
from .._checks import real
from ..stabilizer import Pauli, commutators, multiply
from ._counting import DIGITS, Counts
from ._gauge import Gauge
from ._operators import PauliSum, describe
from ._states import BasisState, label_of, state_at

#: Values of N are rounded, so a finer coefficient is refused, unless it is the rest of terms that cancel.
_FINEST_WEIGHT, _CANCELLED = 1e-6, 1e-12
#: An error lists this many sectors from each end.
_LISTED = 5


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
        sector = cls(
            round(float(real("n", value)), DIGITS) + 0.0,
            gauge.logical_qubits,
            constant,
            (*terms,),
            (*terms.values(),),
        )
        if any(_CANCELLED * max(map(abs, sector.weights)) < abs(w) < _FINEST_WEIGHT for w in sector.weights):
            raise ValueError(
                f"N has a coefficient below {_FINEST_WEIGHT:g}, which blurs its sectors. Scale N up."
            )
        sector._require_conserved(gauge, energy)
        if not sector.size:
            raise ValueError(f"No physical state has N = {sector.value:.12g}. {sector.alternatives}")
        return sector

    @property
    def strings(self) -> list[Pauli]:
        return [Pauli(0, mask) for mask in self.masks]

    @property
    def size(self) -> int:
        """The number of its states."""
        return self._counts.sizes[self.value]

    @property
    def values(self) -> list[float]:
        """Every N that a physical state has."""
        return sorted(self._counts.sizes)

    @property
    def alternatives(self) -> str:
        """A sentence for an error."""
        shown = [f"{value:.12g}" for value in self.values]
        if len(shown) > 2 * _LISTED + 1:
            shown[_LISTED:-_LISTED] = ["..."]
        return f"The sectors are N = {', '.join(shown)}."

    def number(self, state: BasisState) -> float:
        """N in a state of the Z basis."""
        signs = [1 - 2 * ((state.index & mask).bit_count() & 1) for mask in self.masks]
        return round(self.constant + float(np.dot(self.weights, signs)), DIGITS)

    def admits(self, state: BasisState) -> bool:
        """A state of another basis has a part in every sector."""
        return state.basis != "z" or self.number(state) == self.value

    def require_no_mu(self, mu: Any) -> None:
        if is_traced(mu) or mu:
            raise ValueError(
                f"mu must be 0 in the sector N = {self.value:g}, where it would change nothing. "
                f"Leave it out, or take the model without with_number. {self.alternatives}"
            )

    def require_inside(self, gauge: Gauge, name: str, state: BasisState) -> None:
        if state.basis != "z" or not self.admits(state):
            has = f"N = {self.number(state) + 0.0:g}" if state.basis == "z" else "no definite N"
            example = label_of(gauge, self.draw(np.random.default_rng(0)))
            raise ValueError(
                f"{name} {label_of(gauge, state)} has {has}, and so lies outside the sector N = "
                f"{self.value:.12g}. Take one such as {example}. "
                f"{self.alternatives}"
            )

    @cached_property
    def numbers(self) -> Floats:
        """N for each entry of a vector over the physical Z basis."""
        index, total = np.arange(1 << self.qubits), np.full(1 << self.qubits, self.constant)
        for mask, weight in zip(self.masks, self.weights, strict=True):
            total += weight * (1 - 2.0 * (np.bitwise_count(index & mask) & 1))
        return total.round(DIGITS)

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        """Which of those entries belong to the sector."""
        return self.numbers == self.value

    def draw(self, rng: np.random.Generator) -> BasisState:
        """One of its states, each as likely as any other."""
        return state_at("z", self._counts.draw(self.value, rng), self.qubits)

    def fixes(self, terms: Mapping[Pauli, float]) -> bool:
        """Whether a sum of logical strings has one value in all its states, as N has."""
        return not any(string.x for string in terms) and not self.moments(terms)[1]

    def moments(self, terms: Mapping[Pauli, float]) -> tuple[float, float]:
        """At β = 0, the mean and the variance of a sum of logical strings that conserves N."""
        # Only a product that flips nothing, and whose signs the terms of N fix, has a mean.
        alike: defaultdict[tuple[int, int], list[tuple[float, Pauli, int]]] = defaultdict(list)
        for string, coefficient in terms.items():
            rest, used = self._counts.split(string.z)
            alike[string.x, rest].append((coefficient, string, used))
        mean_sign = cache(lambda used: self._counts.mean_sign(used, self.value))
        mean = sum(c * mean_sign(used) for c, _, used in alike[0, 0])
        square = sum(
            a * b * (1, 0, -1, 0)[multiply(first, second)[0]] * mean_sign(one ^ other)
            for group in alike.values()
            for (a, first, one), (b, second, other) in product(group, repeat=2)
        )
        rounding = 10**-DIGITS * sum(c**2 for c in terms.values())
        return mean, square - mean**2 if square - mean**2 > rounding else 0.0

    @cached_property
    def _counts(self) -> Counts:
        return Counts(self.qubits, self.constant, self.masks, self.weights)

    def _require_conserved(self, gauge: Gauge, energy: PauliSum) -> None:
        """Under `jax.jit` the couplings are unknown, and so is this."""
        if (coefficients := known(energy.coefficients)) is None:
            return
        images, strings = gauge.clifford.to_logical(energy.strings), self.strings
        commutator: defaultdict[Pauli, float] = defaultdict(float)
        culprits = {}
        for term, string, sign, result in commutators(images, strings, self.qubits):
            commutator[result] += sign * coefficients[term] * self.weights[string]
            culprits[result] = energy.strings[term]
        rounding = 10**-DIGITS * abs(coefficients).max(initial=0) * max(map(abs, self.weights), default=0)
        if broken := [result for result, total in commutator.items() if abs(total) > rounding]:
            raise ValueError(
                f"H does not conserve N: its term {describe(culprits[broken[0]], gauge.wires)} changes it, "
                f"so no sector is an ensemble of its own. Use mu. {self.alternatives}"
            )
