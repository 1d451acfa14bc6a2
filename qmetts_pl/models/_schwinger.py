"""The Schwinger model on an open chain, where Gauss's law leaves only the fermions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import pennylane as qml

from .._checks import real, whole
from .._memory import require_memory
from ..stabilizer import Pauli
from ._gauge import Gauge
from ._model import Model
from ._operators import IDENTITY, PauliSum
from ._theory import Theory

#: A pair of sites has a string, with its masks and its entries in the tables below.
_BYTES_PER_PAIR = 2000
_Site: TypeAlias = int | Sequence[int]


class SchwingerChain(Model):
    """Qubit q is site q + 1, and link q leaves it to the right."""

    def __init__(self, sites: int, *, a: Any, g: Any, mass: Any, theta: Any) -> None:
        self._background = theta / (2 * math.pi)
        qubits, links = range(sites), sites - 1
        staggered = [(1.0, Pauli(0, 1 << q, q % 2 == 0)) for q in qubits]
        hops = [(1.0, Pauli(3 << q, y * (3 << q))) for q in range(links) for y in (0, 1)]
        # Without the background, E = (Σ Z - 1) / 2 on links 0, 2, ... and Σ Z / 2 on the others.
        fields = [(-sites / 4, IDENTITY), *(((links - q) / 2, Pauli(0, 1 << q)) for q in range(links))]
        squares = [
            (sites / 8 + sites * links / 8, IDENTITY),
            *((-((sites - q) // 2) / 2, Pauli(0, 1 << q)) for q in range(links)),
            *(((links - q) / 2, Pauli(0, 1 << p | 1 << q)) for p, q in combinations(range(links), 2)),
        ]
        electric = g**2 * a / 2
        energy = _combination(
            (-1 / (4 * a), hops),
            (electric, squares),
            (2 * electric * self._background, fields),
            (electric * links * self._background**2, [(1.0, IDENTITY)]),
            ((mass - g**2 * a / 8) / 2, staggered),
        )
        number = PauliSum.of((0.5, string.unsigned) for _, string in staggered)
        observables = {
            "energy": energy,
            "energy_density": energy.scaled(2 / sites),
            "chiral_condensate": PauliSum.of(staggered).scaled(1 / sites),
            "number_density": number.scaled(2 / sites),
            "electric_field": _combination((1 / links, fields), (self._background, [(1.0, IDENTITY)])),
        }
        gauge = Gauge((), tuple(f"s{q + 1}" for q in qubits))
        theory = Theory(gauge, energy, number, observables, mixes_in_two_bases=True, mixes_when_cold=True)
        self._theory = theory.with_number(0)

    def site(self, site: _Site) -> str:
        """The wire of a site's fermion."""
        return f"s{self._qubit(site) + 1}"

    def electric_field(self, site: _Site) -> qml.operation.Operator:
        """E on the link to the right of a site."""
        link, wires = self._qubit(site), self._theory.gauge.wires
        if link == len(wires) - 1:
            raise ValueError(f"No link leaves the site {link + 1}: the chain ends.")
        charges = [(0.5, Pauli(0, 1 << q)) for q in range(link + 1)]
        return PauliSum.of([(self._background - (link % 2 == 0) / 2, IDENTITY), *charges]).operator(wires)

    def meson_string(self, start: _Site, end: _Site, via: Iterable[_Site] = ()) -> qml.operation.Operator:
        """χ†(start) Π U χ(end) + h.c. The links U are 1 in the gauge that removes them, on any path `via`."""
        stops = [self._qubit(site) for site in (start, *via, end)]
        low, high = sorted((stops[0], stops[-1]))
        if low == high:
            raise ValueError(f"A meson string needs two different ends, but both are {low + 1}.")
        # |0> is occupied, so each site of the Jordan-Wigner string contributes -Z.
        ends, between, negative = 1 << low | 1 << high, (1 << high) - (2 << low), (high - low) % 2 == 0
        strings = [Pauli(ends, between | y * ends, negative) for y in (0, 1)]
        return PauliSum.of((0.5, string) for string in strings).operator(self._theory.gauge.wires)

    def _qubit(self, site: _Site) -> int:
        sites, given = len(self._theory.gauge.wires), np.atleast_1d(site)
        if given.shape != (1,) or given.dtype.kind not in "iuf" or given[0] not in range(1, sites + 1):
            raise ValueError(f"site {site!r} is off the chain, whose sites run from 1 to {sites}.")
        return int(given[0]) - 1


def _combination(*parts: tuple[Any, list[tuple[float, Pauli]]]) -> PauliSum:
    """Σ coupling × terms. JAX traces one operation for each coupling, and none for each string."""
    strings = PauliSum.of((0.0, string) for _, terms in parts for _, string in terms).strings
    blank = [(0.0, string) for string in strings]
    scaled = [coupling * PauliSum.of(blank + terms).coefficients for coupling, terms in parts]
    return PauliSum(strings, sum(scaled[1:], scaled[0]))


def schwinger_chain(
    sites: int, *, a: Any = 0.5, g: Any = 1.0, mass: Any = 0.0, theta: Any = 0.0
) -> SchwingerChain:
    """Staggered fermions with a U(1) field on an open chain, in the sector of zero charge.

    H = -1/(4a) Σ (X X + Y Y) + g²a/2 Σ Eₙ² + (mass - g²a/8)/2 Σ (-1)ⁿ Zₙ, where Gauss's law gives the field
    on the link after site n: Eₙ = theta/2π + Σ (Zₖ + (-1)ᵏ)/2 over k ≤ n. The shift of the mass is that of
    Dempsey, Klebanov, Pufu and Zan (arXiv:2206.05308).

    Sites count from 1, and the wires are `"s1"`, `"s2"`, ... The model's `site(n)` is a wire,
    `electric_field(n)` is Eₙ, and `meson_string(n, m)` is χ†ₙ χₘ + h.c. with the links between them.

    Args:
        sites: The number of staggered sites, L, which must be even.
        a: The lattice spacing.
        g: The gauge coupling.
        mass: The fermion mass.
        theta: The angle θ of the background field.

    Examples:
        >>> model = qm.schwinger_chain(8)
        >>> list(model.observables)
        ['energy', 'energy_density', 'chiral_condensate', 'number_density', 'electric_field']
        >>> round(qm.exact(model, beta=2.0)["chiral_condensate"], 6)
        -0.088698
    """
    if (sites := whole("sites", sites, minimum=2)) % 2:
        raise ValueError(
            f"sites must be even, but is {sites}: a Dirac fermion takes two staggered sites, and an odd "
            "number has no state of zero charge."
        )
    a, g = real("a", a, minimum=0, exclusive=True), real("g", g)
    mass, theta = real("mass", mass), real("theta", theta)
    require_memory(
        _BYTES_PER_PAIR * sites**2 // 2, f"A Schwinger chain of {sites:,} sites", "Try a shorter one."
    )
    return SchwingerChain(sites, a=a, g=g, mass=mass, theta=theta)
