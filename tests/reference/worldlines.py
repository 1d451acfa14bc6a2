"""A pure open plane, by Monte Carlo of its dual Ising model in continuous imaginary time.

Each plaquette is a spin, and so is the outside. A plaquette term flips its spin, and a link's σX is the
product of the spins on its two sides. Static charges change that sign along a path between them.

A sweep is the cluster update of Swendsen and Wang, as Rieger and Kawashima took it to continuous time: cut
the worldlines at random, tie pieces across satisfied links at random, and give each cluster a random sign.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

#: Independent copies, which are swept together. Their scatter gives the error bars.
COPIES = 32
#: The times at which the fields are read in each sweep.
READINGS = 4


def dual(lattice):
    """The spins on the two sides of each link, and its sign. The outside is the last spin."""
    outside = len(lattice.plaquettes)
    sides = [
        [*(n for n, around in enumerate(lattice.plaquettes) if link in around), outside][:2]
        for link in range(len(lattice.links))
    ]
    signs = np.ones(len(sides), int)
    # The first state has flux on these paths. Short ones, from each charge to the first, save burn-in.
    for x, y in lattice.charges[1:]:
        first_x, first_y = lattice.charges[0]
        along_x = [((n, y), 0) for n in range(*sorted((x, first_x)))]
        for link in along_x + [((first_x, n), 1) for n in range(*sorted((y, first_y)))]:
            signs[lattice.links.index(link)] *= -1
    return np.array(sides), signs


def sweeps(lattice, beta, rng):
    """Endlessly: each copy's sum of plaquettes, and its σX of each link.

    Spin s at the time t is the point s + t/β of one axis. Its pieces begin at `starts` and hold `spins`.
    """
    sides, signs = dual(lattice)
    size = len(lattice.plaquettes) + 1
    sides = (sides + size * np.arange(COPIES)[:, None, None]).reshape(-1, 2)
    signs, origins = np.tile(signs, COPIES), np.arange(size * COPIES, dtype=float)
    inside = origins[origins % size < size - 1]
    starts, spins = origins, np.ones(len(origins), int)

    def piece(points):
        return np.searchsorted(starts, points, side="right") - 1

    while True:
        cuts = np.repeat(inside, rng.poisson(beta * lattice.magnetic, len(inside)))
        finer = np.sort(np.append(starts, cuts + rng.random(len(cuts))))
        starts, spins = finer, spins[piece(finer)]

        tried = np.repeat(np.arange(len(sides)), rng.poisson(2 * beta * lattice.electric, len(sides)))
        ties = piece(sides[tried] + rng.random((len(tried), 1)))
        ties = ties[signs[tried] * spins[ties].prod(1) == 1]
        around_time = np.column_stack([piece(origins), np.searchsorted(starts, origins + 1) - 1])
        ties = np.vstack([ties, around_time])
        graph = coo_array((np.ones(len(ties)), tuple(ties.T)), shape=(len(starts), len(starts)))
        count, cluster = connected_components(graph, directed=False)
        spins = spins * rng.choice([-1, 1], count)[cluster]

        first = starts % 1 == 0
        kinks = ~first & (spins != np.roll(spins, 1))
        flips = np.bincount((starts[kinks] // size).astype(int), minlength=COPIES)
        starts, spins = starts[first | kinks], spins[first | kinks]
        read = spins[piece(origins[:, None] + np.arange(READINGS) / READINGS)]
        fields = signs * read[sides].prod(1).mean(1)
        yield flips / (beta * lattice.magnetic), fields.reshape(COPIES, -1)


def thermal(lattice, beta, count=400, seed=0):
    """Each observable's mean and standard error, from `count` sweeps after a quarter as many."""
    if lattice.matter or lattice.periodic or len(lattice.shape) != 2:
        raise ValueError("The dual Ising model is that of an open plane without matter.")
    chain = sweeps(lattice, beta, np.random.default_rng(seed))
    kept = [next(chain) for _ in range(count + count // 4)][-count:]
    plaquettes, fields = (np.mean(series, axis=0) for series in zip(*kept, strict=True))
    by_copy = {
        "energy": lattice.electric * (1 - fields).sum(1) - lattice.magnetic * plaquettes,
        "plaquette": plaquettes / len(lattice.plaquettes),
        "electric_field": fields.mean(1),
        "fields": fields,
    }
    return {name: (v.mean(0), v.std(0, ddof=1) / np.sqrt(COPIES)) for name, v in by_copy.items()}
