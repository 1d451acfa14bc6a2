"""`with_number`, against dense matrices and binomial coefficients."""

import math
from collections import Counter

import numpy as np
import pennylane as qml
import pytest
import scipy.stats
from pennylane import X, Y, Z

import qmetts_pl as qm
from qmetts_pl.models import theory_of
from tests.canonical import canonical, levels_of_number

SPINS = range(5)
HOPS = sum(X(n) @ X(n + 1) + Y(n) @ Y(n + 1) for n in SPINS[:-1])
MODELS = {
    "chain": qm.z2_chain(4),
    "odd chain": qm.z2_chain(3),
    "ring": qm.z2_chain(4, periodic=True),
    "lattice": qm.z2_lattice((2, 2)),
    "spins": qm.Model(HOPS + Z(0) @ Z(1), number=sum(0.5 * (qml.I(n) - Z(n)) for n in SPINS)),
    "domain walls": qm.Model(
        sum(X(n) - Z((n - 1) % 5) @ X(n) @ Z((n + 1) % 5) + 0.3 * n * Z(n) for n in SPINS),
        number=sum(Z(n) @ Z((n + 1) % 5) for n in SPINS),
    ),
    "thirds": qm.Model(X(0) @ X(1) + Y(0) @ Y(1) + X(3), number=(Z(0) + Z(1)) / 3 + 0.7 * Z(2)),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_sector_has_its_size_and_its_exact_values(name):
    model, sizes = MODELS[name], Counter(levels_of_number(MODELS[name]).round(12))
    for n, size in sizes.items():
        fixed = model.with_number(n)
        assert theory_of(fixed).sector.size == size == theory_of(fixed).sector.inside.sum()
        assert qm.exact(fixed, beta=0.7) == pytest.approx(canonical(model, 0.7, n), abs=1e-10)
    assert (type(fixed), theory_of(model).sector) == (type(model), None)


@pytest.mark.parametrize(
    ("n", "beta", "energy"), [(0, 1, -7.794811), (0, 4, -8.502204), (1, 4, -6.733694), (-2, 1, -4.136406)]
)
def test_the_chain_of_eight(n, beta, energy):
    assert qm.exact(qm.z2_chain(8).with_number(n), beta=beta)["energy"] == pytest.approx(energy, abs=1e-6)


@pytest.mark.parametrize(("name", "n"), [("lattice", 0), ("domain walls", 1), ("thirds", 0.7)])
def test_states_are_drawn_evenly(name, n):
    sector, rng = theory_of(MODELS[name].with_number(n)).sector, np.random.default_rng(0)
    counts = Counter(sector.draw(rng).index for _ in range(40 * sector.size))
    assert sorted(counts) == np.flatnonzero(sector.inside).tolist()
    # That of 4σ.
    assert scipy.stats.chisquare(list(counts.values())).pvalue > 6e-5


def test_a_long_chain_is_counted_without_listing_it():
    sector = theory_of(qm.z2_chain(200).with_number(-7)).sector
    assert sector.size == math.comb(200, 93)
    assert sector.admits(sector.draw(np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: qm.z2_chain(4).with_number(3),
            "No physical state has N = 3. The sectors are N = -2, -1, 0, 1, 2",
        ),
        (lambda: qm.z2_lattice((2, 2)).with_number(1), "The sectors are N = -2, 0, 2"),
        (lambda: qm.z2_chain(3).with_number(0), "N = -1.5, -0.5, 0.5, 1.5"),
        (lambda: qm.z2_chain(50).with_number(0.5), r"-25, .*, \.\.\., .* 25"),
        (lambda: qm.Model(HOPS, number=1e-10 * sum(map(Z, SPINS))).with_number(1e-10), "Scale N up"),
        (lambda: qm.Model(HOPS).with_number(0), "no number operator"),
        (lambda: qm.Model(HOPS + 1e-4 * X(0), number=sum(map(Z, SPINS))).with_number(1), "does not conserve"),
        (lambda: qm.Model(X(0) @ X(1), number=X(0) + X(1)).with_number(0), "definite value"),
        (lambda: qm.exact(qm.z2_chain(4).with_number(0), beta=1, mu=1), "mu must be 0.*The sectors are"),
    ],
)
def test_what_is_no_sector_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
