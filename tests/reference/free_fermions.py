"""Open chains and planes at electric = 0, where the fluxes are static and the fermions are free in each."""

import numpy as np
from scipy.special import softmax


def thermal(lattice, beta, mu=0.0):
    if lattice.electric or lattice.periodic or len(lattice.shape) > 2:
        raise ValueError("The fermions are summed on an open chain or plane without an electric term.")
    # In the axial gauge these links are left, one for each plaquette.
    free = [n for n, (site, axis) in enumerate(lattice.links) if axis == 1 and site[0]]
    links = np.ones((1 << len(free), len(lattice.links)))
    links[:, free] = 1 - 2 * (np.arange(len(links))[:, None] >> np.arange(len(free)) & 1)
    flux = sum((links[:, around].prod(1) for around in lattice.plaquettes), np.zeros(len(links)))
    single = np.tile(np.diag(lattice.mass * lattice.staggering * 1.0), (len(links), 1, 1))
    starts, ends = np.transpose(lattice.ends)
    single[:, starts, ends] = single[:, ends, starts] = lattice.hops * links
    levels, modes = np.linalg.eigh(single)

    # The product of all Gauss laws fixes (-1)^fermions. The projector on that is (1 ± (-1)^fermions) / 2.
    parity = 0 if lattice.free_end else np.prod(-lattice.staggering * lattice.charge_signs)
    traces, filled = 0, 0
    # Each mode's weights, empty and full, are divided by the larger of them, so that nothing overflows.
    exponents = -beta * (levels - mu)
    empty, full = np.exp(-exponents.clip(min=0)), np.exp(exponents.clip(max=0))
    weight = softmax(exponents.clip(min=0).sum(1) + beta * lattice.magnetic * flux)
    for sign, share in ((1, 1), (-1, parity)):
        either = empty + sign * full
        others = np.column_stack([np.delete(either, n, 1).prod(1) for n in range(levels.shape[1])])
        traces += share * weight * either.prod(1)
        filled += share * weight[:, None] * sign * full * others
    total = traces.sum()

    z = 2 * np.einsum("fsm,fm->s", modes**2, filled) / total - 1
    plaquettes = traces @ flux / total
    constant = -lattice.mass / 2 * lattice.staggering.sum()
    energy = np.sum(levels * filled) / total + constant - lattice.magnetic * plaquettes
    return lattice.observables(energy, z) | {"plaquette": plaquettes / max(len(lattice.plaquettes), 1)}
