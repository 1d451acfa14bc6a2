"""Thermal averages from the whole matrix of H, among the states of definite σX that keep the Gauss laws."""

import numpy as np
from scipy.special import softmax


def physical_states(lattice):
    """σX of each link and Z of each site, with a row for each state."""
    count = len(lattice.links)
    fields = (1 - 2 * (np.arange(1 << count)[:, None] >> np.arange(count) & 1)).astype(np.int8)
    stars = np.tile(lattice.charge_signs.astype(np.int8), (len(fields), 1))
    for link, ends in enumerate(lattice.ends):
        stars[:, ends] *= fields[:, [link]]
    if not lattice.matter:
        fields = fields[(stars == 1).all(1)]
        return fields, np.zeros((len(fields), len(lattice.sites)), int)
    z = stars * lattice.staggering
    if lattice.free_end:
        return np.vstack([fields, fields]), np.vstack([z, z * [*[1] * (len(lattice.sites) - 1), -1]])
    return fields, z


def hamiltonian(lattice, fields, z):
    row_of = {(*field, *spins): row for row, (field, spins) in enumerate(zip(fields, z, strict=True))}
    matrix = np.diag(lattice.electric * (1 - fields).sum(1) + lattice.mass / 2 * z @ lattice.staggering)

    def add(column, amplitude, links, sites=()):
        field, spins = fields[column].copy(), z[column].copy()
        field[links] *= -1
        spins[list(sites)] *= -1
        matrix[row_of[*field, *spins], column] += amplitude

    for column, spins in enumerate(z):
        for links in lattice.plaquettes:
            add(column, -lattice.magnetic, links)
        for link, (hop, ends) in enumerate(zip(lattice.hops, lattice.ends, strict=True)):
            if spins[ends[0]] != spins[ends[1]]:
                passed = np.sum(spins[min(ends) + 1 : max(ends)] == 1)
                add(column, hop * (-1) ** passed, [link], ends)
    return matrix


def thermal(lattice, beta, mu=0.0):
    fields, z = physical_states(lattice)
    number = z.sum(1) / 2
    levels, vectors = np.linalg.eigh(hamiltonian(lattice, fields, z) - mu * np.diag(number))
    weights = softmax(-beta * levels)
    chances = vectors**2 @ weights
    found = lattice.observables(
        weights @ levels + mu * chances @ number, chances @ z if lattice.matter else None
    )
    found |= {"fields": chances @ fields, "electric_field": np.mean(chances @ fields)}
    return found
