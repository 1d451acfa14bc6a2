"""What a model's Pauli strings fix, whatever their coefficients. Built once and shared."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array, known
from ..models import Gauge
from ..stabilizer import Pauli
from ._operators import Action
from .matrix_product import Arrangement, LineLayout, best_arrangement

#: Beyond this, the memo of lifted strings would take tens of megabytes.
_REMEMBERED_STRINGS = 200_000


class Structure:
    """The strings of H - μN, less those that are constant on the physical space."""

    def __init__(self, gauge: Gauge, strings: tuple[Pauli, ...], real_states: bool) -> None:
        images = gauge.clifford.to_logical(strings)
        self.gauge, self.strings = gauge, strings
        self.kept = np.array([n for n, image in enumerate(images) if image.support], int)
        self.terms = [strings[n] for n in self.kept]
        self.logical = [images[n] for n in self.kept]
        #: A real generator keeps states real, so only rotations about strings with an odd number of Y help.
        self.real = real_states and all(image.y_count % 2 == 0 for image in self.logical)
        self._lifted: dict[Pauli, Pauli] = {}

    @property
    def dtype(self) -> type:
        return float if self.real else complex

    @cached_property
    def layout(self) -> LineLayout:
        return LineLayout.of(self.logical, self.gauge.logical_qubits)

    def layout_of(self, coefficients: Array) -> LineLayout:
        """That of the sum with these coefficients of `logical`. Its order is the same for all."""
        return self.layout.weighted(self.logical, known(coefficients))

    @cached_property
    def arrangement(self) -> Arrangement:
        """The best frame and order for states of the Z and X bases. `layout` keeps the logical qubits."""
        return best_arrangement(self.gauge, self.logical, self.layout.order)

    def lift(self, logical: Sequence[Pauli]) -> list[Pauli]:
        """The lightest signed string on the model's own qubits that acts like each logical one."""
        known = self._lifted if len(self._lifted) < _REMEMBERED_STRINGS else {}
        if new := [string for string in logical if string not in known]:
            clifford = self.gauge.clifford
            light = [self.gauge.lightest(string) for string in clifford.from_logical(new)]
            for string, lifted, image in zip(new, light, clifford.to_logical(light), strict=True):
                known[string] = lifted._replace(negative=image.negative != string.negative)
        self._lifted = known
        return [known[string] for string in logical]

    def generators(self, strings: Sequence[Pauli]) -> Action:
        """The action of -iP on the physical space, for strings P on the model's own qubits."""
        return Action.of(self.gauge.clifford.to_logical(strings), -1j)


@lru_cache(maxsize=16)
def structure_of(gauge: Gauge, strings: tuple[Pauli, ...], real_states: bool = True) -> Structure:
    return Structure(gauge, strings, real_states)


def commuting_groups(structure: Structure) -> list[list[int]]:
    """Positions of the terms in groups that commute. On the chain: even bonds, odd bonds, the diagonal."""
    logical = structure.logical
    # Terms that flip the same bits stay together, as only their sum may conserve the particle number.
    units: dict[tuple[int, int], list[int]] = {}
    for position, string in enumerate(logical):
        units.setdefault((string.x, string.y_count % 2), []).append(position)
    diagonal = units.pop((0, 0), [])
    groups: list[list[int]] = []
    for unit in units.values():
        fitting = (g for g in groups if all(logical[a].commutes(logical[b]) for a in g for b in unit))
        if (home := next(fitting, None)) is None:
            groups.append(list(unit))
        else:
            home.extend(unit)
    return [group for group in (*reversed(groups), diagonal) if group]
