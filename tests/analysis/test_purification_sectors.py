"""Purification at a fixed particle number, and with a diagonal part of long range."""

import math
from itertools import combinations

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.special

import qmetts_pl as qm
from qmetts_pl.studies.plots._references import sweep_reference
from tests.analysis.test_purification import FLUCTUATIONS, assert_agrees
from tests.canonical import free_chain_energy
from tests.oracles import matrix


def hopping(sites):
    return sum(qml.X(n) @ qml.X(n + 1) + qml.Y(n) @ qml.Y(n + 1) for n in range(sites - 1))


def count(weights):
    return qml.dot(list(weights), [qml.Z(n) for n in range(len(weights))])


def free_log_partition(single, beta, particles):
    """From the coefficients of Π (1 + z exp(-β ε)), for H = χ† single χ less half its trace."""
    logs = np.where(np.arange(particles + 1), -np.inf, 0.0)
    for level in np.linalg.eigvalsh(single):
        logs[1:] = np.logaddexp(logs[1:], logs[:-1] - beta * level)
    return logs[-1] + beta * np.trace(single) / 2


@pytest.mark.parametrize(
    ("model", "numbers"),
    [
        (qm.z2_chain(6), range(-3, 4)),
        (qm.z2_lattice((2, 2)), (-2, 0, 2)),
        (qm.z2_chain(5, mass=0.5), [-1.5]),
        (qm.z2_chain(4, periodic=True), [0]),
    ],
    ids=["chain", "square", "odd chain", "ring"],
)
def test_sectors_agree_with_exact_and_add_up(model, numbers):
    asked, logs = [*model.observables, *FLUCTUATIONS], []
    for n in numbers:
        sector, betas = model.with_number(n), [0.0, 1.0]
        for beta, found in zip(betas, qm.purification(sector, beta=betas, observables=asked), strict=True):
            exact = qm.exact(sector, beta=beta, observables=asked)
            assert found["number_susceptibility"] == pytest.approx(
                exact.pop("number_susceptibility"), abs=1e-8
            )
            assert_agrees(found, exact, 1e-4)
        logs.append(found.log_partition)
    if len(logs) > 1:
        whole = qm.purification(model, beta=1.0).log_partition
        assert scipy.special.logsumexp(logs) == pytest.approx(whole, abs=1e-4)


def test_a_cold_sector_that_no_mu_favours():
    chain = qm.z2_chain(8, g=3.0)
    grounds = [qm.exact(chain.with_number(n), beta=math.inf)["energy"] for n in (-3, -2, -1)]
    assert grounds[1] > (grounds[0] + grounds[2]) / 2 + 0.5
    found = qm.purification(chain.with_number(-2), beta=40.0)
    assert_agrees(found, qm.exact(chain.with_number(-2), beta=40.0), 1e-3)


def test_a_number_with_unequal_weights():
    weights = [1, 1, 1, math.sqrt(2), math.sqrt(2), math.sqrt(2)]
    hops = sum(qml.X(n) @ qml.X(n + 1) + qml.Y(n) @ qml.Y(n + 1) for n in (0, 1, 3, 4))
    model = qm.Model(hops + qml.Z(2) @ qml.Z(3) + 0.3 * qml.Z(0), number=count(weights))
    sector = model.with_number(1 - math.sqrt(2))
    assert_agrees(qm.purification(sector, beta=2.0), qm.exact(sector, beta=2.0), 1e-4)


@pytest.mark.parametrize(
    ("n", "beta"),
    [
        (-23, 1.0),
        pytest.param(0, 1.0, marks=pytest.mark.slow),
        pytest.param(-20, 6.0, marks=pytest.mark.slow),
    ],
)
def test_fifty_sites_agree_with_canonical_free_fermions(n, beta):
    found = qm.purification(qm.z2_chain(50, g=0).with_number(n), beta=beta, tol=0.05)
    single = np.diag(0.01 * (-1.0) ** np.arange(1, 51)) - 2 * (np.eye(50, k=1) + np.eye(50, k=-1))
    expected = {
        "energy": free_chain_energy(50, beta, n),
        "log_partition": free_log_partition(single, beta, n + 25),
    }
    assert_agrees(found, expected, 0.02)
    assert found["number_density"] == pytest.approx(n / 25, abs=1e-6)


def test_particles_that_gather_at_one_end():
    # The states that matter in the cold are a tiny part of the sector at β = 0.
    slope = np.linspace(-1, 1, 24)
    model = qm.Model(0.05 * hopping(24) + count(slope), number=count([0.5] * 24)).with_number(0)
    single = np.diag(2 * slope) + 0.1 * (np.eye(24, k=1) + np.eye(24, k=-1))
    assert_agrees(
        qm.purification(model, beta=6.0), {"log_partition": free_log_partition(single, 6.0, 12)}, 0.01
    )


@pytest.mark.slow
def test_gradients_in_a_sector():
    def averages(couplings, method):
        chain = qm.z2_chain(6, mass=couplings[0], g=couplings[1]).with_number(-1)
        # Alone, this string changes N.
        lone = {"lone": qml.X("s2") @ qml.Z("x2") @ qml.X("s3")}
        found = method(chain, beta=couplings[2], observables=["chiral_condensate", "heat_capacity", lone])
        return jax.numpy.array(list(found.values()))

    point = np.array([0.3, 1.5, 2.0])
    expected = [
        (averages(point + d, qm.exact) - averages(point - d, qm.exact)) / 2e-5 for d in 1e-5 * np.eye(3)
    ]
    found = jax.jacrev(averages)(point, qm.purification)
    np.testing.assert_allclose(found.T, expected, atol=3e-4)


def test_the_schwinger_model_at_twelve_sites():
    model = qm.schwinger_chain(12, mass=0.25, theta=math.pi / 2)
    found = qm.purification(model, beta=2.0, observables=[*model.observables, "heat_capacity"])
    expected = {"energy": -6.275932, "chiral_condensate": -0.228631, "electric_field": 0.075844}
    assert_agrees(found, expected | qm.exact(model, beta=2.0, observables="heat_capacity"), 1e-3)


@pytest.mark.slow
def test_gradients_of_the_schwinger_model():
    def averages(couplings, method=qm.purification):
        model = qm.schwinger_chain(10, **dict(zip(("a", "g", "mass", "theta"), couplings, strict=True)))
        found = method(model, beta=2.0, observables=["energy_density", "electric_field"])
        return jax.numpy.array(list(found.values()))

    point = np.array([0.5, 1.0, 0.2, 1.0])
    expected = [
        (averages(point + d, qm.exact) - averages(point - d, qm.exact)) / 2e-5 for d in 1e-5 * np.eye(4)
    ]
    np.testing.assert_allclose(jax.jit(jax.jacrev(averages))(point).T, expected, atol=1e-3)


@pytest.mark.slow
def test_the_schwinger_model_at_forty_sites():
    model = qm.schwinger_chain(40)
    middle = qml.dot([(-1) ** n / 4 for n in range(19, 23)], [qml.Z(model.site(n)) for n in range(19, 23)])
    results = qm.purification(
        model, beta=[1.0, 2.0, 4.0], observables=["chiral_condensate", {"middle": middle}]
    )
    # From an independent purification, to four decimals.
    for found, expected in zip(
        results, [(-0.0144, -0.0066), (-0.0685, -0.0590), (-0.1365, -0.1333)], strict=True
    ):
        assert list(found.values()) == pytest.approx(expected, abs=4e-4)
        assert max(found.errors.values()) < 2e-3


def test_without_its_field_the_long_schwinger_chain_is_free():
    found = qm.purification(qm.schwinger_chain(30, g=0, mass=0.3), beta=0.5, tol=0.05)
    assert_agrees(found, {"energy": free_chain_energy(30, 0.5, 0, a=0.5, mass=0.3)}, 0.01)


def test_a_decaying_interaction_of_all_pairs():
    pairs = sum(0.8 ** (k - j) * qml.Z(j) @ qml.Z(k) for j, k in combinations(range(10), 2))
    model = qm.Model(pairs + sum(qml.X(n) for n in range(10)), observables={"ends": qml.Z(0) @ qml.Z(9)})
    levels = np.linalg.eigvalsh(matrix(model, model.hamiltonian))
    expected = qm.exact(model, beta=1.0) | {"log_partition": scipy.special.logsumexp(-levels)}
    assert_agrees(qm.purification(model, beta=1.0, tol=0.01), expected, 0.01)


def test_all_pairs_of_high_rank_are_refused():
    rng = np.random.default_rng(0)
    pairs = sum(float(rng.normal()) * qml.Z(j) @ qml.Z(k) for j, k in combinations(range(16), 2))
    with pytest.raises(ValueError, match="lies on a line"):
        qm.purification(qm.Model(pairs + hopping(16)), beta=1.0)


@pytest.mark.slow
def test_a_sweep_in_a_sector_gets_its_reference_curves():
    model, betas = qm.z2_chain(14, g=0).with_number(-2), [0.25, 0.5]
    options = {"observables": "energy", "samples": 4, "burn_in": 1, "seed": 0}
    stored, plain = (qm.sweep(model, beta=betas, **options, purify=purify) for purify in (True, False))
    expected = [free_chain_energy(14, beta, -2) for beta in betas]
    np.testing.assert_allclose(stored["purification"].values.ravel(), expected, atol=1e-3)
    # A figure purifies the model that the sweep recorded.
    np.testing.assert_allclose(sweep_reference(plain, True)[1].values.ravel(), expected, atol=1e-3)
