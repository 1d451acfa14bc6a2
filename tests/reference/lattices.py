"""The built-in models, written again from their definitions. Nothing in this folder imports qmetts_pl."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np


@dataclass(frozen=True)
class Lattice:
    """H = -hopping Σ η (χ† σZ χ + h.c.) + electric Σ (1 - σX) - magnetic Σ Π σZ + mass/2 Σ ε Z."""

    shape: tuple
    periodic: bool = False
    matter: bool = True
    hopping: float = 1.0
    electric: float = 1.0
    magnetic: float = 1.0
    mass: float = 0.0
    charges: tuple = ()
    #: The open chain has no Gauss law at its last site.
    free_end: bool = False

    @cached_property
    def sites(self):
        return list(product(*map(range, self.shape)))

    @cached_property
    def links(self):
        """Each link's site and axis."""
        pairs = product(self.sites, range(len(self.shape)))
        return [(site, axis) for site, axis in pairs if self.periodic or site[axis] + 1 < self.shape[axis]]

    @cached_property
    def plaquettes(self):
        """The numbers of each one's four links."""
        number = {link: n for n, link in enumerate(self.links)}
        return [
            [
                number[link]
                for link in [(site, a), (site, b), (self.step(site, a), b), (self.step(site, b), a)]
            ]
            for site, (a, b) in product(self.sites, combinations(range(len(self.shape)), 2))
            if (site, a) in number and (site, b) in number
        ]

    @cached_property
    def ends(self):
        """The numbers of each link's two sites."""
        return [
            (self.sites.index(site), self.sites.index(self.step(site, axis))) for site, axis in self.links
        ]

    @property
    def hops(self):
        """-hopping η for each link."""
        return np.array([-self.hopping * (-1) ** sum(site[:axis]) for site, axis in self.links])

    @property
    def staggering(self):
        """ε for each site."""
        return np.array([(-1) ** (1 + sum(site)) for site in self.sites])

    @property
    def charge_signs(self):
        return np.array([-1 if site in self.charges else 1 for site in self.sites])

    def step(self, site, axis):
        return tuple((x + (d == axis)) % self.shape[d] for d, x in enumerate(site))

    def observables(self, energy, z=None):
        """By the package's names, from ⟨H⟩ and from ⟨Z⟩ of each site."""
        found = {"energy": energy, "energy_density": 2 * energy / len(self.sites)}
        if z is not None:
            found |= {"chiral_condensate": np.mean(self.staggering * z), "number_density": np.mean(z)}
        return found


def chain(sites, g=1.0, periodic=False):
    """The paper's, with a = 0.25 and a mass of 0.01."""
    return Lattice((sites,), periodic, hopping=2.0, electric=0.25 * g**2, mass=0.01, free_end=not periodic)
