"""Z2 gauge theories on rectangular lattices in one to three dimensions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pennylane as qml

from .._checks import flag, real, whole
from .._memory import require_memory
from ..stabilizer import Pauli
from ._gauge import Gauge
from ._geometry import Grid, Site
from ._model import Model
from ._operators import IDENTITY, PauliSum, to_operator
from ._theory import Theory


class Lattice(Model):
    """The `Model` that `z2_lattice` returns, with look-ups for wires and helpers for observables.

    Sites count from 0 along each axis. The wire `"s0,1"` is the site (0, 1), and `"x0,1"` is the link
    that leaves it along the first axis; the other axes are y and z. `z2_chain` returns one too, whose
    sites count from its `origin`.

    Examples:
        >>> lattice = qm.z2_lattice((2, 2))
        >>> lattice.site((0, 1)), lattice.link((0, 1), axis=0)
        ('s0,1', 'x0,1')
        >>> lattice.wilson_loop((0, 0))
        Z('x0,0') @ Z('y0,0') @ Z('x0,1') @ Z('y1,0')
    """

    _reports_electric_field = True

    def __init__(
        self, grid: Grid, *, hopping: Any, electric: Any, magnetic: Any, mass: Any, charges: set[Site]
    ) -> None:
        self._grid = grid
        flux = [Pauli(1 << qubit, 0) for qubit in grid.links.values()]
        plaquettes = [
            self._loop(site, (1, 1), axes)
            for site in grid.sites
            for axes in combinations(range(len(grid.shape)), 2)
            if all((site, axis) in grid.links for axis in axes)
        ]
        terms = [(electric * len(flux), IDENTITY), *((-electric, string) for string in flux)]
        terms += [(-magnetic, string) for string in plaquettes]
        staggered = [Pauli(0, 1 << qubit, sum(site) % 2 == 0) for site, qubit in grid.matter.items()]
        if staggered:
            terms += [(mass / 2, string) for string in staggered]
            for (site, axis), qubit in grid.links.items():
                factor = -hopping / 2 * (-1) ** sum(site[:axis])
                terms += [(factor, p) for p in self._bilinear(site, grid.step(site, axis), 1 << qubit)]
        energy, volume = PauliSum.of(terms), len(grid.sites)
        observables = {"energy_density": energy.scaled(2 / volume)}
        number = None
        if staggered:
            number = PauliSum.of((0.5, string.unsigned) for string in staggered)
            observables["chiral_condensate"] = _mean(staggered)
            observables["number_density"] = number.scaled(2 / volume)
        if plaquettes:
            observables["plaquette"] = _mean(plaquettes)
        if self._reports_electric_field:
            observables["electric_field"] = _mean(flux)
        laws = tuple(self._gauss_law(site, site in charges) for site in self._constrained_sites())
        gauge = Gauge(laws, grid.labels, tuple(grid.coordinates) if len(grid.shape) > 1 else ())
        self._theory = Theory(
            gauge,
            energy,
            number,
            {"energy": energy, **observables},
            mixes_in_two_bases=True,
            mixes_when_cold=not plaquettes,
        )

    def site(self, site: int | Sequence[int]) -> str:
        """The wire of a site's fermion."""
        self._require_matter()
        return self._grid.labels[self._grid.matter[self._grid.read_site("site", site)]]

    def link(self, site: int | Sequence[int], axis: int = 0) -> str:
        """The wire of the link that leaves a site along an axis."""
        start = self._grid.read_site("site", site)
        return self._grid.labels[self._grid.link(start, self._grid.read_axis(axis))]

    def wilson_loop(
        self, corner: Sequence[int], size: Sequence[int] = (1, 1), axes: Sequence[int] = (0, 1)
    ) -> qml.operation.Operator:
        """The product of σZ around a rectangle that extends by `size` links along the two `axes`."""
        if np.shape(size) != (2,) or np.shape(axes) != (2,) or axes[0] == axes[1]:
            raise ValueError(
                f"A Wilson loop needs two sizes and two different axes, but got {size} and {axes}."
            )
        plane = [self._grid.read_axis(axis) for axis in axes]
        lengths = [whole("size", length) for length in size]
        if any(length > self._grid.shape[axis] for length, axis in zip(lengths, plane, strict=True)):
            raise ValueError(f"A loop of size {tuple(size)} does not fit the lattice {self._grid.shape}.")
        return to_operator(
            self._loop(self._grid.read_site("corner", corner), lengths, plane), self._grid.labels
        )

    def meson_string(
        self, start: int | Sequence[int], end: int | Sequence[int], via: Iterable[Any] = ()
    ) -> qml.operation.Operator:
        """χ†(start) Π σZ χ(end) + h.c., along a path through the sites `via`.

        Each leg of the path runs along the first axis, then the second, then the third, and never
        crosses a periodic boundary, unless its ends are neighbours only across that boundary.
        """
        self._require_matter()
        stops = [self._grid.read_site("site", site) for site in (start, *via, end)]
        if stops[0] == stops[-1]:
            raise ValueError(f"A meson string needs two different ends, but both are {start}.")
        links = 0
        for here, there in pairwise(stops):
            links ^= self._grid.path(here, there)
        strings = self._bilinear(stops[0], stops[-1], links)
        return PauliSum.of((0.5, string) for string in strings).operator(self._grid.labels)

    def _constrained_sites(self) -> list[Site]:
        return self._grid.sites

    def _require_matter(self) -> None:
        if not self._grid.matter:
            raise ValueError("This lattice has no matter, so its sites have no wires.")

    def _loop(self, corner: Site, size: Sequence[int], axes: Sequence[int]) -> Pauli:
        links = 0
        for order in ((0, 1), (1, 0)):
            site = corner
            for side in order:
                for _ in range(size[side]):
                    links ^= 1 << self._grid.link(site, axes[side])
                    site = self._grid.step(site, axes[side])
        return Pauli(0, links)

    def _bilinear(self, a: Site, b: Site, links: int) -> tuple[Pauli, Pauli]:
        """Two strings whose mean is χ†(a) Π σZ χ(b) + h.c."""
        low, high = sorted((self._grid.matter[a], self._grid.matter[b]))
        ends = 1 << low | 1 << high
        # |0> is occupied, so each site of the Jordan-Wigner string contributes -Z.
        between = self._grid.matter_mask & ((1 << high) - (2 << low))
        negative = between.bit_count() % 2 == 1
        return Pauli(ends, links | between, negative), Pauli(ends, links | between | ends, negative)

    def _gauss_law(self, site: Site, charged: bool) -> Pauli:
        if not self._grid.matter:
            return Pauli(self._grid.stars[site], 0, charged)
        return Pauli(self._grid.stars[site], 1 << self._grid.matter[site], charged ^ (sum(site) % 2 == 0))


def _mean(strings: Sequence[Pauli]) -> PauliSum:
    return PauliSum.of((1 / len(strings), string) for string in strings)


def require_buildable(qubits: int) -> None:
    # Each of some ten strings per qubit holds two masks over all the qubits.
    require_memory(3 * qubits**2, f"A model of {qubits:,} qubits", "Try a smaller lattice.")


def z2_lattice(
    shape: int | Sequence[int],
    *,
    periodic: bool | Sequence[bool] = False,
    matter: bool = True,
    hopping: Any = 1.0,
    electric: Any = 1.0,
    magnetic: Any = 1.0,
    mass: Any = 0.0,
    charges: Iterable[Any] = (),
) -> Lattice:
    """A Z2 gauge theory in one to three dimensions, with a Gauss law at every site.

    H = -hopping Σ η (χ† σZ χ + h.c.) + electric Σ (1 - σX) - magnetic Σ Π σZ + mass/2 Σ ε Z.

    Args:
        shape: The number of sites along each axis.
        periodic: One flag for all axes, or one for each.
        matter: Whether the sites carry staggered fermions.
        hopping: The fermions' hopping amplitude.
        electric: The coupling of the electric term.
        magnetic: The coupling of the plaquettes.
        mass: The staggered mass.
        charges: The sites that hold a static charge.

    Examples:
        >>> qm.z2_lattice((3, 3), periodic=True, matter=False)
        <Lattice: 18 qubits, 10 logical; observables energy, energy_density, plaquette, electric_field>
    """
    lengths = tuple(whole("shape", length) for length in np.atleast_1d(np.array(shape, dtype=object)))
    if not 1 <= len(lengths) <= 3:
        raise ValueError(f"shape must have one to three axes, but is {shape}.")
    flags = list(np.array(periodic, dtype=object)) if np.ndim(periodic) else [periodic] * len(lengths)
    if len(flags) != len(lengths):
        raise ValueError(f"periodic has {len(flags)} entries, but the lattice has {len(lengths)} axes.")
    wraps, matter = tuple(flag("periodic", value) for value in flags), flag("matter", matter)
    couplings = {"hopping": hopping, "electric": electric, "magnetic": magnetic, "mass": mass}
    couplings = {name: real(name, value) for name, value in couplings.items()}
    if math.prod(lengths) < 2:
        raise ValueError(f"A lattice needs at least two sites, but shape is {shape}.")
    require_buildable(math.prod(lengths) * (len(lengths) + matter))
    grid = Grid(lengths, wraps, matter)
    charged = [grid.read_site("The charge at", site) for site in charges]
    if len(set(charged)) < len(charged):
        twice = next(site for site in charged if charged.count(site) > 1)
        raise ValueError(
            f"The charge at {twice} is listed twice. Two Z2 charges cancel: list it once or not at all."
        )
    if not matter and len(charged) % 2:
        raise ValueError(
            f"Without matter, an odd number of charges ({len(charged)}) leaves no physical state: "
            "every flux line has two ends."
        )
    return Lattice(grid, charges=set(charged), **couplings)
