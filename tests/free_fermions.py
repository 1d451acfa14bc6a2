"""The open chain at g = 0 from its one-particle levels, in JAX so that it has derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml


def observables(sites):
    """What `thermal_values` gives besides ln Z, as `observables=` takes it."""
    profile = {"z": [qml.Z(f"s{n}") for n in range(1, sites + 1)]}
    return ["energy", "chiral_condensate", "heat_capacity", "number_susceptibility", profile]


def thermal_values(sites, beta, mu, mass=0.01, a=0.25):
    signs = (-1.0) ** np.arange(1, sites + 1)
    hamiltonian = mass * np.diag(signs) - (np.eye(sites, k=1) + np.eye(sites, k=-1)) / (2 * a)
    energies, orbitals = jnp.linalg.eigh(hamiltonian)
    exponents = beta * (energies - mu)
    filled = jax.nn.sigmoid(-exponents)
    z = orbitals**2 @ (2 * filled - 1)
    return {
        "energy": energies @ (filled - 0.5),
        "chiral_condensate": signs @ z / sites,
        "heat_capacity": exponents**2 @ (filled * (1 - filled)),
        "number_susceptibility": beta * filled @ (1 - filled),
        "z": z,
        "log_partition": jnp.logaddexp(exponents / 2, -exponents / 2).sum(),
    }
