"""Sites and links of a rectangular lattice, and the qubit that each one gets."""

from __future__ import annotations

from itertools import product
from typing import Any, TypeAlias

import numpy as np

from .._checks import whole

#: Coordinates from 0.
Site: TypeAlias = tuple[int, ...]


class Grid:
    """Each site's qubit comes just before those of the links that leave it.

    Users count coordinates from `origin`, and the wires' names from `first_label`.
    """

    def __init__(
        self, shape: Site, periodic: tuple[bool, ...], matter: bool, origin: int = 0, first_label: int = 0
    ) -> None:
        for axis, length in enumerate(shape):
            if periodic[axis] and length == 1:
                raise ValueError(f"Axis {axis} is periodic, and so needs at least two sites.")
            if periodic[axis] and matter and length % 2:
                raise ValueError(
                    f"Axis {axis} is periodic with the odd length {length}, but staggered fermions need "
                    "an even length for their signs to alternate across the boundary."
                )
        self.shape, self.origin = shape, origin
        self.sites: list[Site] = list(product(*map(range, shape)))
        self.matter: dict[Site, int] = {}
        self.links: dict[tuple[Site, int], int] = {}
        self.stars = dict.fromkeys(self.sites, 0)
        labels: list[str] = []
        #: The site that each wire is on, or leaves.
        self.coordinates: list[Site] = []
        for site in self.sites:
            name = ",".join(str(coordinate + first_label) for coordinate in site)
            if matter:
                self.matter[site] = len(labels)
                labels.append(f"s{name}")
            for axis, length in enumerate(shape):
                if periodic[axis] or site[axis] + 1 < length:
                    self.links[site, axis] = len(labels)
                    for end in (site, self.step(site, axis)):
                        self.stars[end] |= 1 << len(labels)
                    labels.append("xyz"[axis] + name)
            self.coordinates += [site] * (len(labels) - len(self.coordinates))
        self.labels = tuple(labels)
        self.matter_mask = sum(1 << qubit for qubit in self.matter.values())

    def step(self, site: Site, axis: int, by: int = 1) -> Site:
        return (*site[:axis], (site[axis] + by) % self.shape[axis], *site[axis + 1 :])

    def link(self, site: Site, axis: int) -> int:
        if (site, axis) not in self.links:
            raise ValueError(
                f"No link leaves the site {self._shown(site)} along axis {axis}: the lattice ends."
            )
        return self.links[site, axis]

    def path(self, start: Site, end: Site) -> int:
        """The links from one site to another, as a mask of qubits."""
        for (here, there), axis in product(((start, end), (end, start)), range(len(self.shape))):
            if self.shape[axis] > 2 and (here, axis) in self.links and self.step(here, axis) == there:
                return 1 << self.links[here, axis]
        links, site = 0, start
        for axis in range(len(self.shape)):
            while site[axis] != end[axis]:
                following = self.step(site, axis, 1 if end[axis] > site[axis] else -1)
                links ^= 1 << self.links[min(site, following), axis]
                site = following
        return links

    def read_site(self, name: str, value: Any) -> Site:
        given = np.atleast_1d(value)
        if given.shape != (len(self.shape),) or given.dtype.kind not in "iuf" or np.any(given % 1):
            raise ValueError(f"{name} {value!r} is no site: a site has {len(self.shape)} whole coordinates.")
        site = tuple(int(coordinate) - self.origin for coordinate in given)
        if site not in self.stars:
            advice = " z2_chain(..., origin=0) counts them from 0." * (self.origin == 1 and site == (-1,))
            raise ValueError(
                f"{name} {value!r} is off the lattice, whose sites run from {self._shown(self.sites[0])} "
                f"to {self._shown(self.sites[-1])}.{advice}"
            )
        return site

    def read_axis(self, axis: Any) -> int:
        if whole("axis", axis, minimum=0) >= len(self.shape):
            raise ValueError(f"There is no axis {axis} in a lattice of shape {self.shape}.")
        return int(axis)

    def _shown(self, site: Site) -> Site:
        return tuple(coordinate + self.origin for coordinate in site)
