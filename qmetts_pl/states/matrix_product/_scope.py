"""Which models suit a matrix-product state, and the memory that one may take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..._arrays import Floats
from ...stabilizer import Pauli
from ._operators import Term, crossings
from ._order import couplings_across, line_order, on_line
from .diagonal import has_long_range_strings, long_range_of

#: Among strings of up to `_LIGHT` qubits, the open chain has 2 couplings, a ring 4, a ladder with matter 5
#: and a Heisenberg ladder 6. Three legs with matter have 7, and then one state takes many minutes.
_LIGHT, _MAX_LIGHT_COUPLINGS = 5, 6
#: Jordan-Wigner strings that run along a ladder nearly double its count.
_MAX_COUPLINGS = 10
#: A step sweeps the line once for every few strings that cross a bond, so more make it too slow.
_MAX_CROSSINGS = 128
#: Each coupling about doubles the bond dimension. This factor covers chains and rings up to β = 4.
_UNCOUPLED_BOND = 8
#: Measured at peak memory, in states: the check has up to twice the bonds, and a product twice those.
_STATES_AT_WORK = 24


@dataclass(frozen=True)
class LineLayout:
    """How a sum of logical strings lies on a line: the order, and the most that crosses one bond."""

    order: tuple[int, ...]
    strings: int
    couplings: int
    light_couplings: int

    @classmethod
    def of(cls, strings: Sequence[Pauli], qubits: int) -> LineLayout:
        order = line_order(strings, qubits)
        return cls._placed(on_line(strings, order), order)

    def weighted(self, strings: Sequence[Pauli], coefficients: Floats | None) -> LineLayout:
        """For the sum itself, in which a diagonal part of long range counts only by its rank.

        Where JAX hides the coefficients, such a part is taken to be of low rank.
        """
        if self.suits_matrix_product or not has_long_range_strings(strings, sites := len(self.order)):
            return self
        placed = on_line(strings, self.order)
        if coefficients is None:
            return self._placed([string for string in placed if string.x], self.order)
        terms: list[Term] = [(c, p) for c, p in zip(coefficients.tolist(), placed, strict=True) if c]
        if (part := long_range_of(terms, sites)) is None:
            return self._placed([string for _, string in terms], self.order)
        rest = self._placed([string for _, string in part.rest], self.order)
        return replace(rest, couplings=rest.couplings + part.rank)

    @classmethod
    def _placed(cls, placed: Sequence[Pauli], order: tuple[int, ...]) -> LineLayout:
        qubits = len(order)
        light = [string for string in placed if string.weight <= _LIGHT]
        crossing = int(crossings(placed, qubits).max(initial=0))
        return cls(order, crossing, couplings_across(placed, qubits), couplings_across(light, qubits))

    @property
    def suits_matrix_product(self) -> bool:
        return (
            self.strings <= _MAX_CROSSINGS
            and self.couplings <= _MAX_COUPLINGS
            and self.light_couplings <= _MAX_LIGHT_COUPLINGS
        )

    def state_bytes(self, max_bond: int) -> int:
        """An estimate for one complex METTS."""
        sites, widest = len(self.order), min(max_bond, _UNCOUPLED_BOND << self.couplings)
        return sum(16 * 2 * min(widest, 2 << min(site, sites - 1 - site)) ** 2 for site in range(sites))

    def work_bytes(self, max_bond: int) -> int:
        """An estimate for evolving one."""
        return _STATES_AT_WORK * self.state_bytes(max_bond)
