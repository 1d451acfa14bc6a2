"""A model as one list of strings on a line, of which K and every observable are sums."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array, Floats, is_traced, known, namespace
from ..._memory import require_memory
from ...models import PauliSum, Quantities, Sector, Theory
from ...stabilizer import Pauli
from ...states import Arrangement, LineLayout, structure_of, thermal

#: On so few qubits any operator fits the default bond, whatever the couplings.
_ANY_MODEL_QUBITS = 8
#: Beyond this reach, β/2 times the strength of K, cooling takes over 10,000 slices.
_MAX_REACH = 40_000
#: Two runs are at work, and a product or a tilted state has twice their bonds.
_OPERATORS_AT_WORK = 8
#: The projector onto a sector has a state for each partial sum of N. This many already take gigabytes.
_MOST_PARTIAL_SUMS = 2048


class OutOfReach(ValueError):
    """The model is not one to purify, or its cooling would take longer than it may."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What no coefficient changes. K and the operators are arrays over `strings`, the identity first."""

    strings: Sequence[Pauli]
    sites: int
    #: The projector onto the states of a fixed particle number.
    sector: thermal.Diagonal | None
    #: The key of each operator.
    keys: Sequence[str]
    #: For each operator whose variance is asked for: its row, and the power of β that multiplies it.
    fluctuations: Sequence[tuple[int, int]]

    def terms(self, coefficients: Floats) -> list[tuple[float, Pauli]]:
        """Without the constant."""
        return [(c, p) for c, p in zip(coefficients.tolist(), self.strings, strict=True) if c and p.support]

    def strength(self, coefficients: Floats, generator: Floats | None = None) -> float:
        """That of K or, given K as the `generator`, of a change of it."""
        terms = self.terms(coefficients)
        part = self._on_line(coefficients if generator is None else generator).long_range
        return thermal.strength(part.as_felt(terms) if part else terms, self.sites)

    def uncancelled(self, coefficients: Floats, generator: Floats) -> Floats:
        """The coefficients as an operator's error sees them. Long-range terms far exceed their sum."""
        part = self._on_line(generator).long_range
        if part is None or self._on_line(coefficients).long_range is None:
            return coefficients
        felt = sum(c for c, string in part.as_felt(self.terms(coefficients)) if not string.x)
        diagonal = np.array([not string.x for string in self.strings])
        return coefficients * np.where(diagonal, felt / abs(coefficients[diagonal][1:]).sum(), 1.0)

    def cool(
        self,
        generator: Floats,
        betas: Floats,
        fineness: thermal.Fineness,
        watch: thermal.Watch,
        pace: float | None = None,
    ) -> Iterator[thermal.Cooled]:
        pace = self.strength(generator) if pace is None else pace
        if betas[-1] / 2 * pace > _MAX_REACH:
            raise OutOfReach(f"beta = {betas[-1]:g} needs over 10,000 steps at these couplings; lower it.")
        return thermal.cool(self._on_line(generator), self.sector, betas.tolist(), fineness, pace, watch)

    def _on_line(self, coefficients: Floats) -> thermal.Generator:
        return thermal.Generator(self.terms(coefficients), self.sites)


def read_ensemble(quantities: Quantities, mu: Any, max_bond: int) -> tuple[Ensemble, Array, Array]:
    """The ensemble, the coefficients of K = H - μN, and a row of coefficients for each operator."""
    theory = quantities.theory
    if theory.number is None and (is_traced(mu) or mu):
        raise ValueError("mu is not 0, but the model has no number operator: pass Model(..., number=N).")
    if theory.sector is not None:
        theory.sector.require_no_mu(mu)
    parts = [theory.energy, theory.number or PauliSum.of([])]
    sums = [*parts, *quantities.operators.values()]
    line = _arrangement(theory, parts)
    placed = line.place(theory.gauge.clifford.to_logical([p for terms in sums for p in terms.strings]))
    columns = {
        string: n for n, string in enumerate(dict.fromkeys([Pauli(0, 0), *(p.unsigned for p in placed)]))
    }
    sites = theory.gauge.logical_qubits
    bonds = [min(max_bond, 4 ** min(site, sites - site, 16)) for site in range(sites)]
    require_memory(
        _OPERATORS_AT_WORK * sum(32 * bond**2 for bond in bonds) + 24 * len(sums) * len(columns),
        f"Purifying {sites} logical qubits",
        "Lower max_bond, or ask for fewer observables.",
    )
    xp = namespace([terms.coefficients for terms in sums])
    values = xp.concatenate([terms.coefficients for terms in sums]) * np.array([p.sign for p in placed])
    rows = np.repeat(range(len(sums)), [len(terms.strings) for terms in sums])
    places, table = (
        (rows, np.array([columns[p.unsigned] for p in placed], int)),
        xp.zeros((len(sums), len(columns))),
    )
    if xp is np:
        np.add.at(table, places, values)
    else:
        table = table.at[places].add(values)
    keys = list(quantities.operators)
    fluctuations = [(keys.index(f.operator), f.power) for f in quantities.fluctuations.values()]
    sector = None if theory.sector is None else _projector(theory.sector, line)
    return Ensemble(list(columns), sites, sector, keys, fluctuations), table[0] - mu * table[1], table[2:]


def _projector(sector: Sector, line: Arrangement) -> thermal.Diagonal:
    terms = list(zip(sector.weights, line.place(sector.strings), strict=True))
    found = thermal.projector(terms, sector.value - sector.constant, sector.qubits, _MOST_PARTIAL_SUMS)
    if found is None:
        raise OutOfReach(
            f"Purification cannot fix this N: along the line, it takes over {_MOST_PARTIAL_SUMS:,} partial "
            "sums. Use qm.exact if the model is small, or else qm.qmetts."
        )
    return found


def _arrangement(theory: Theory, parts: Sequence[PauliSum]) -> Arrangement:
    """The line that suits K, which is made of the parts."""
    own = PauliSum.of((1.0, string) for terms in parts for string in terms.strings).strings
    structure, qubits = structure_of(theory.gauge, own), theory.gauge.logical_qubits
    layout = structure.layout
    if not layout.suits_matrix_product:
        energy = known(theory.energy.coefficients)
        layout = layout.weighted(theory.gauge.clifford.to_logical(theory.energy.strings), energy)
    if not layout.suits_matrix_product:
        # A pure gauge theory is far simpler in its dual frame.
        layout = LineLayout.of(structure.arrangement.place(structure.logical), qubits)
    if not layout.suits_matrix_product and qubits > _ANY_MODEL_QUBITS:
        raise OutOfReach(
            f"Purification needs a model that lies on a line, such as a chain, a ring or a ladder. In this "
            f"one, {layout.couplings} couplings cross a bond. Use qm.exact if it is small, or else qm.qmetts."
        )
    return structure.arrangement
