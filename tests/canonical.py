"""Independent answers at a fixed particle number."""

import numpy as np

from tests.oracles import matrix, projector


def _physical(model):
    """The levels of N on the physical space, and its eigenvectors as columns."""
    values, vectors = np.linalg.eigh(projector(model))
    space = vectors[:, values > 0.5]
    levels, turned = np.linalg.eigh(space.conj().T @ matrix(model, model.number) @ space)
    return levels, space @ turned


def levels_of_number(model):
    return _physical(model)[0]


def sector_space(model, n):
    levels, vectors = _physical(model)
    return vectors[:, abs(levels - n) < 1e-6]


def canonical(model, beta, n):
    """By dense matrices on all the qubits."""
    space = sector_space(model, n)
    energies, states = np.linalg.eigh(space.conj().T @ matrix(model, model.hamiltonian) @ space)
    weights, states = np.exp(-beta * (energies - energies[0])), space @ states
    return {
        name: weights @ (states.conj() * (matrix(model, operator) @ states)).real.sum(0) / weights.sum()
        for name, operator in model.observables.items()
    }


def _free_fermions(levels, beta, particles):
    """⟨H⟩ of free fermions with these levels, from the coefficients of Π (1 + z exp(-β ε))."""
    sums, energies = np.eye(1, particles + 1)[0], np.zeros(particles + 1)
    for level, weight in zip(levels, np.exp(-beta * np.asarray(levels)), strict=True):
        energies[1:] += weight * (energies[:-1] + level * sums[:-1])
        sums[1:] += weight * sums[:-1]
    return energies[-1] / sums[-1]


def free_chain_energy(sites, beta, n, a=0.25, mass=0.01):
    """The open chain at g = 0, in the sector N = n."""
    masses = mass * (-1.0) ** np.arange(1, sites + 1)
    single = np.diag(masses) - (np.eye(sites, k=1) + np.eye(sites, k=-1)) / (2 * a)
    particles = round(n + sites / 2)
    return _free_fermions(np.linalg.eigvalsh(single), beta, particles) - masses.sum() / 2
