"""Where a lattice's wires lie on the page. It is read from their names, which a stored result keeps too."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from ..._arrays import Floats
from ...stabilizer import Pauli, bits

_NAME = re.compile(r"([sxyz])(\d+(?:,\d+){0,2})")
#: The step on the page for each axis. The third recedes, at a slant that keeps its links off the sites.
_DIRECTIONS = np.array([[1.0, 0.0], [0.0, 1.0], [0.36, 0.24]])


class Geometry:
    def __init__(self, names: Sequence[Hashable], laws: Sequence[Pauli]) -> None:
        self.names = names
        named = [_NAME.fullmatch(str(name)) for name in names]
        wires = [(name[1], tuple(map(int, name[2].split(",")))) for name in named if name]
        if len(wires) < len(named) or len({len(site) for _, site in wires}) > 1:
            raise ValueError("plot_lattice needs the wires of qm.z2_lattice or qm.z2_chain, such as 'x0,1'.")
        #: By qubit: the site of each fermion, and the site and axis of each link.
        self.matter = {qubit: site for qubit, (kind, site) in enumerate(wires) if kind == "s"}
        self.links = {q: (site, "xyz".index(kind)) for q, (kind, site) in enumerate(wires) if kind != "s"}
        starts = np.array([site for _, site in wires])
        self.first, self.last = starts.min(0), starts.max(0)
        if not self.matter and len(axes := {axis for _, axis in self.links.values()}) == 1:
            # No wire starts at the end of an open line without matter, but a Gauss law holds there.
            self.last[axes.pop()] = len(laws) - 1
        self.shape = tuple((self.last - self.first + 1).tolist())
        self.sites = list(product(*map(range, self.first, self.last + 1)))
        self.charges = self._charges(laws)

    def on_page(self, sites: Sequence[Sequence[float]] | Floats) -> Floats:
        return np.reshape(sites, (-1, len(self.shape))) @ _DIRECTIONS[: len(self.shape)]

    def segments(self) -> tuple[list[Floats], list[int]]:
        """Lines, and the link of each. One across a periodic boundary is a half at either edge."""
        lines, owners = [], []
        for number, (site, axis) in enumerate(self.links.values()):
            step = np.eye(len(self.shape))[axis]
            ends = [(site, site + step)]
            if site[axis] == self.last[axis]:
                opposite = site - step * (self.shape[axis] - 1)
                ends = [(site, site + step / 2), (opposite - step / 2, opposite)]
            lines += [self.on_page(np.array(pair)) for pair in ends]
            owners += [number] * len(ends)
        return lines, owners

    def _charges(self, laws: Sequence[Pauli]) -> list[tuple[int, ...]]:
        """A charge changes the sign of its site's law, which with matter is staggered as well."""
        if not self.matter:
            return [site for site, law in zip(self.sites, laws, strict=False) if law.negative]
        signs = {self.matter[q]: law.negative for law in laws for q in bits(law.z) if q in self.matter}
        return [site for site, negative in signs.items() if negative == sum(site - self.first) % 2]
