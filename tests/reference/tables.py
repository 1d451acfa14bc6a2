"""How each table of tests/known_values.py is made: the function for one entry, and the entries."""

from itertools import product

from tests.reference import diagonalization, free_fermions, purification, worldlines
from tests.reference.lattices import Lattice, chain

NAMES = ("energy", "energy_density", "chiral_condensate", "number_density")
MATTER = {"electric": 0.5, "magnetic": 0.7, "mass": 0.3}
PURE = {"matter": False, "electric": 0.4}
MODELS = {
    **{f"chain{sites}": chain(sites) for sites in (2, 4, 8)},
    "ring4": chain(4, periodic=True),
    "free12": chain(12, g=0.0),
    "2x2": Lattice((2, 2), **MATTER),
    "3x2": Lattice((3, 2), **MATTER),
    "cube": Lattice((2, 2, 2), **PURE),
    "torus": Lattice((3, 3), periodic=True, **PURE),
    "charges": Lattice((3, 3), charges=((0, 0), (2, 2)), **PURE),
}


def row(key):
    name, beta, mu = key
    lattice = MODELS[name]
    found = (diagonalization if lattice.electric else free_fermions).thermal(lattice, beta, mu)
    return tuple(round(float(found[name]), 10) for name in NAMES[: 4 if lattice.matter else 1])


def free_chain(key):
    sites, beta, mu = key
    return _rounded(free_fermions.thermal(chain(sites, g=0.0), beta, mu), NAMES[1:], 10)


def long_chain(sites):
    return _rounded(purification.thermal(chain(sites), beta=1.0, mu=2.5), NAMES[1:], 5)


def static_fluxes(key):
    shape, beta, mu = key
    found = free_fermions.thermal(Lattice(shape, electric=0.0), beta, mu)
    return _rounded(found, ("energy", "plaquette", "number_density"), 6)


def pure_plane(key, sweeps=2000):
    shape, electric, beta = key
    found = worldlines.thermal(Lattice(shape, matter=False, electric=electric), beta, sweeps)
    names = ("energy", "plaquette", "electric_field")
    return {name: tuple(round(float(number), 5) for number in found[name]) for name in names}


def _rounded(found, names, digits):
    return {name: round(float(found[name]), digits) for name in names}


TABLES = {
    "ROWS": (
        row,
        [
            *product(["chain4"], [0.0, 0.4, 1.0, 14.0], [0.0, 2.5, 5.0]),
            *product(["chain2", "chain8", "ring4", "free12"], [1.0], [2.5]),
            *product(["2x2", "3x2"], [1.0], [0.5]),
            *product(["cube", "torus", "charges"], [1.0], [0.0]),
        ],
    ),
    "FREE_CHAINS": (free_chain, [(16, 1.0, 2.5), (50, 14.0, 2.5)]),
    "LONG_CHAINS": (long_chain, [20, 50, 100]),
    "STATIC_FLUXES": (static_fluxes, [((4, 4), 1.0, 1.0), ((8, 2), 1.0, 1.0), ((8, 3), 1.0, 1.0)]),
    "PURE_PLANES": (pure_plane, [((6, 6), 0.4, 1.0), ((8, 8), 0.4, 1.0), ((8, 8), 0.33, 4.0)]),
}
