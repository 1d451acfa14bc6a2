"""The exact theory at a fixed number, and the studies that build on it."""

import math

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg

import qmetts_pl as qm
from qmetts_pl.models import theory_of
from qmetts_pl.studies._generator import StoredGenerator
from tests.canonical import canonical, sector_space
from tests.oracles import assert_derivative, matrix

CHAIN = qm.z2_chain(4)


@pytest.mark.parametrize("beta", [0.0, 1.0, 14.0])
@pytest.mark.parametrize(("model", "n"), [(CHAIN, 0), (CHAIN, -1), (qm.z2_lattice((2, 2)), 0)])
def test_the_chain_of_exact_states_has_the_canonical_means(model, n, beta):
    analysis = qm.analyze(model.with_number(n), beta=beta, method=qm.ExactITE())
    right = canonical(model, beta, n)
    assert {name: each.mean for name, each in analysis.items()} == pytest.approx(right, abs=1e-9)
    assert {name: each.exact for name, each in analysis.items()} == pytest.approx(right, abs=1e-9)
    chances = qm.basis_probabilities(model.with_number(n), beta=beta)
    np.testing.assert_allclose(analysis.stationary, chances[[s.index for s in analysis.states]], atol=1e-9)
    assert (analysis.ergodic, chances.sum()) == (True, pytest.approx(1))


def test_redraws_decorrelate_in_one_sample_where_z_collapses_take_many():
    model, options = qm.z2_chain(8).with_number(0), {"beta": 0.25, "method": qm.ExactITE()}
    assert qm.analyze(model, **options)["energy"].tau_metts == pytest.approx(1.08, abs=0.01)
    assert qm.analyze(model, **options, bases="z")["energy"].tau_metts > 20


@pytest.mark.slow
def test_tau_stays_near_1_at_twelve_sites():
    options = {"beta": 0.25, "method": qm.ExactITE(), "observables": "energy", "samples": 600, "shots": None}
    # With 600 samples, τ has a σ of about 0.15.
    assert qm.qmetts(qm.z2_chain(12).with_number(0), **options, seed=0)["energy"].tau < 1.5


@pytest.mark.slow
def test_gradients_pass_through_the_sector():
    def energy(x):
        return qm.exact(qm.z2_chain(4, g=x).with_number(1), beta=2 * x)["energy"]

    def bias(x):
        return qm.analyze(qm.z2_chain(3, g=x).with_number(0.5), beta=x, method=qm.QITE(steps=2))[
            "energy"
        ].bias

    assert_derivative(jax.jit(jax.grad(energy))(0.9), energy, 0.9)
    assert_derivative(jax.grad(bias)(0.9), bias, 0.9)


@pytest.mark.parametrize(
    ("model", "n"), [(qm.z2_chain(5, mass=0.7), 0.5), (qm.z2_lattice((2, 2), mass=0.3), 0)]
)
def test_the_moments_at_infinite_temperature(model, n):
    space, theory = sector_space(model, n), theory_of(model.with_number(n))
    levels = np.linalg.eigvalsh(space.conj().T @ matrix(model, model.hamiltonian) @ space)
    stored = StoredGenerator({"model": theory.record({})}, ())
    assert stored.moments(0) == pytest.approx((levels.mean(), levels.var()))
    assert stored.log_dimension == pytest.approx(math.log(len(levels)))


def test_a_sweep_gives_the_entropy_of_the_sector():
    betas = np.linspace(0.1, 1, 7)
    data = qm.sweep(CHAIN.with_number(1), beta=betas, method=qm.ExactITE(), samples=400, seed=0, path="s.nc")
    assert data["exact"].sel(observable="energy", beta=1).item() == pytest.approx(
        canonical(CHAIN, 1, 1)["energy"]
    )
    space = sector_space(CHAIN, 1)
    levels = np.linalg.eigvalsh(space.conj().T @ matrix(CHAIN, CHAIN.hamiltonian) @ space)
    found = qm.thermodynamics(qm.load("s.nc")).sel(mu=0)
    right = np.log(np.exp(-np.outer(betas, levels)).sum(1))
    assert (abs(found["log_partition"] - right) < 4 * found["log_partition_error"]).all()
    with pytest.raises(ValueError, match="mu must be 0"):
        qm.sweep(CHAIN.with_number(1), beta=1, mu=[0, 1])


def test_a_response_evolves_with_h_alone_also_after_a_kick_out_of_the_sector():
    kick, times, model = qml.X("s4"), [0.2, 0.5], CHAIN.with_number(1)
    data = qm.response(model, beta=1.0, kick=kick, times=times, observables={"x": kick}, samples=600, seed=0)
    space, hamiltonian, flip = sector_space(CHAIN, 1), matrix(CHAIN, CHAIN.hamiltonian), matrix(CHAIN, kick)
    state = space @ space.conj().T @ scipy.linalg.expm(-hamiltonian)
    later = [
        scipy.linalg.expm(1j * t * hamiltonian) @ flip @ scipy.linalg.expm(-1j * t * hamiltonian)
        for t in times
    ]
    right = [(-1j * np.trace(state @ (a @ flip - flip @ a)) / np.trace(state)).real for a in later]
    np.testing.assert_allclose(data["exact"].values[0], right, atol=1e-9)
    assert (abs(data["mean"] - data["exact"]) < 4 * data["error"]).all()
