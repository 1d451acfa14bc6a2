"""Thermal averages that owe nothing to the package. `python -m tests.reference` makes them again."""

import qmetts_pl as qm

NAMES = ("energy", "energy_density", "chiral_condensate", "number_density")
MATTER = {"hopping": 1.0, "electric": 0.5, "magnetic": 0.7, "mass": 0.3}
PURE = {"matter": False, "electric": 0.4, "magnetic": 1.0}
MODELS = {
    "chain2": lambda: qm.z2_chain(2),
    "chain4": lambda: qm.z2_chain(4),
    "chain8": lambda: qm.z2_chain(8),
    "ring4": lambda: qm.z2_chain(4, periodic=True),
    "free12": lambda: qm.z2_chain(12, g=0.0),
    "2x2": lambda: qm.z2_lattice((2, 2), **MATTER),
    "3x2": lambda: qm.z2_lattice((3, 2), **MATTER),
    "cube": lambda: qm.z2_lattice((2, 2, 2), **PURE),
    "torus": lambda: qm.z2_lattice((3, 3), periodic=True, **PURE),
    "charges": lambda: qm.z2_lattice((3, 3), charges=[(0, 0), (2, 2)], **PURE),
}
#: (model, β, μ): the values of NAMES.
ROWS = {
    ("chain4", 0.0, 0.0): (0.75, 0.375, 0.0, 0.0),
    ("chain4", 0.0, 2.5): (0.75, 0.375, 0.0, 0.0),
    ("chain4", 0.0, 5.0): (0.75, 0.375, 0.0, 0.0),
    ("chain4", 0.4, 0.0): (-1.5495060432, -0.7747530216, 0.0319197152, -0.0270187578),
    ("chain4", 0.4, 2.5): (-1.0286702824, -0.5143351412, 0.0225166473, 0.3565466013),
    ("chain4", 0.4, 5.0): (-0.1578534938, -0.0789267469, 0.0079034468, 0.6744037246),
    ("chain4", 1.0, 0.0): (-3.2191337377, -1.6095668689, 0.0913621608, -0.0543438392),
    ("chain4", 1.0, 2.5): (-1.6606331768, -0.8303165884, 0.0318370006, 0.4863340785),
    ("chain4", 1.0, 5.0): (0.522644147, 0.2613220735, 0.0005497192, 0.9154307101),
    ("chain4", 14.0, 0.0): (-3.9743810816, -1.9871905408, 0.1531065387, -1.144e-07),
    ("chain4", 14.0, 2.5): (-2.1656328585, -1.0828164292, -0.0056654813, 0.5000134855),
    ("chain4", 14.0, 5.0): (1.0, 0.5, 0.0, 1.0),
    ("chain2", 1.0, 2.5): (-0.4749243629, -0.4749243629, 0.0509336526, 0.5447756922),
    ("chain8", 1.0, 2.5): (-3.9462918328, -0.9865729582, 0.0244052781, 0.478120524),
    ("ring4", 1.0, 2.5): (-2.2503544136, -1.1251772068, 0.0276369721, 0.3919621431),
    ("free12", 1.0, 2.5): (-8.9090332357, -1.4848388726, -0.0018650885, 0.4903324238),
    ("2x2", 1.0, 0.5): (-0.9839502181, -0.4919751091, 0.007769884, 0.0682313642),
    ("3x2", 1.0, 0.5): (-1.3593150344, -0.4531050115, -0.0048628735, 0.1024691815),
    ("cube", 1.0, 0.0): (-1.4323020298,),
    ("torus", 1.0, 0.0): (-1.1889616726,),
    ("charges", 1.0, 0.0): (0.9724606461,),
}
#: (sites, β, μ) of a chain at g = 0.
FREE_CHAINS = {
    (16, 1.0, 2.5): {
        "energy_density": -1.5190594826,
        "chiral_condensate": -0.0018684557,
        "number_density": 0.4843822335,
    },
    (50, 14.0, 2.5): {
        "energy_density": -1.9446372809,
        "chiral_condensate": -0.0016504051,
        "number_density": 0.4388953763,
    },
}
#: The sites of a chain at β = 1 and μ = 2.5. From TeNPy's purification, and good to about 1e-4.
LONG_CHAINS = {
    20: {"energy_density": -1.12123, "chiral_condensate": 0.02140, "number_density": 0.45857},
    50: {"energy_density": -1.17233, "chiral_condensate": 0.02016, "number_density": 0.45152},
    100: {"energy_density": -1.18937, "chiral_condensate": 0.01974, "number_density": 0.44917},
}
#: (shape, β, μ) of an open plane with matter at electric = 0. Exact.
STATIC_FLUXES = {
    ((4, 4), 1.0, 1.0): {"energy": -15.06691, "plaquette": 0.766773, "number_density": 0.281441},
    ((8, 2), 1.0, 1.0): {"energy": -12.992086, "plaquette": 0.766871, "number_density": 0.288962},
    ((8, 3), 1.0, 1.0): {"energy": -23.283725, "plaquette": 0.766773, "number_density": 0.278021},
}
#: (shape, electric, β) of a pure open plane: means and standard errors, from worldline Monte Carlo. A new run
#: agrees within the errors.
PURE_PLANES = {
    ((6, 6), 0.4, 1.0): {
        "energy": (-3.545, 0.019),
        "plaquette": (0.6055, 0.0009),
        "electric_field": (0.5169, 0.0007),
    },
    ((8, 8), 0.4, 1.0): {
        "energy": (-6.199, 0.025),
        "plaquette": (0.6231, 0.0007),
        "electric_field": (0.4569, 0.0006),
    },
    ((8, 8), 0.33, 4.0): {
        "energy": (-18.778, 0.015),
        "plaquette": (0.7656, 0.0006),
        "electric_field": (0.4931, 0.0005),
    },
}


def expected(name, beta, mu):
    return dict(zip(NAMES, ROWS[name, beta, mu], strict=False))
