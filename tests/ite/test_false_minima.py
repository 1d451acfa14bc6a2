"""A state whose way down begins with an amplitude that every cutoff discards."""

import warnings

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm

WITH_TOL = qm.MatrixProductITE(tol=1e-4)


def magnet(sites, across=0.1, along=0.2, axes=(qml.Z, qml.X), closed=True):
    main, other = axes
    bonds = [main(n) @ main((n + 1) % sites) for n in range(sites - (not closed))]
    return qm.Model(-sum(bonds) - sum(across * other(n) + along * main(n) for n in range(sites)))


@pytest.mark.parametrize(
    "method",
    [
        WITH_TOL,
        pytest.param(qm.MatrixProductITE(), marks=pytest.mark.slow),
        pytest.param(qm.BrickworkQITE(tol=1e-3), marks=pytest.mark.slow),
    ],
)
def test_an_orthogonal_state_is_not_called_converged(method):
    ring, state = magnet(13), qm.BasisState("z", "1" * 13)
    with pytest.warns(qm.QMETTSWarning, match="not verified.*ExactITE"):
        evolution = qm.evolve(ring, state, beta=20.0, method=method)
    assert (evolution.converged, evolution.infidelity) == (False, 1)
    exact = qm.evolve(ring, state, beta=20.0, method=qm.ExactITE())
    assert abs(np.vdot(exact.vector, evolution.vector)) < 1e-3
    assert exact.qnode("lightning.qubit", ring.hamiltonian)(exact.angles) == pytest.approx(-15.63, abs=0.01)


@pytest.mark.parametrize(
    ("model", "basis", "bit"),
    [
        (lambda: magnet(40), "z", "1"),
        (lambda: magnet(30, along=-0.1, closed=False), "z", "0"),
        (lambda: magnet(20, across=1e-6), "z", "1"),
        (lambda: magnet(20, axes=(qml.X, qml.Z)), "x", "1"),
        (lambda: magnet(20, axes=(qml.Y, qml.X)), "y", "1"),
    ],
)
def test_other_false_minima_are_left_or_reported(model, basis, bit):
    """The true minimum lies 0.2 or more lower for each site, which β = 40 amplifies beyond any tunnelling."""
    model = model()
    sites = model.logical_qubits
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qm.QMETTSWarning)
        evolution = qm.evolve(model, qm.BasisState(basis, bit * sites), beta=40.0, method=WITH_TOL)
    energy = evolution.qnode("qmetts.mps", model.hamiltonian)(evolution.angles)
    assert not evolution.converged or energy < -sites


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_converged_state_of_a_random_magnet_is_right(seed):
    rng = np.random.default_rng(seed)
    model = magnet(12, 10 ** rng.uniform(-2, -0.3), rng.uniform(0.02, 0.4), closed=bool(seed % 2))
    problem = qm.ITEProblem(model, beta=rng.uniform(2, 40))
    for bits in ("1" * 12, "1" * 9 + "000"):
        evolution = WITH_TOL.evolve(problem, qm.BasisState("z", bits))
        true = 1 - abs(np.vdot(problem.target(evolution.initial), evolution.vector)) ** 2
        assert not evolution.converged or true < 3 * 12 * WITH_TOL.tol


@pytest.mark.parametrize(
    ("model", "bits", "mu"),
    [
        (lambda: magnet(20), "0" * 20, 0.0),
        # Its spins are conserved, so the lower states are out of reach.
        (lambda: magnet(20, across=0.0), "1" * 20, 0.0),
        (lambda: magnet(20, along=0.0), "1" * 20, 0.0),
        # Half filling, where μ favours a full chain.
        (lambda: qm.z2_chain(16), "0" * 16, 6.0),
    ],
)
def test_the_lowest_state_of_a_sector_raises_no_alarm(model, bits, mu):
    assert qm.evolve(model(), qm.BasisState("z", bits), beta=20.0, mu=mu, method=WITH_TOL).converged


def test_a_run_that_starts_in_one_warns_of_its_samples():
    options = {"samples": 2, "burn_in": 0, "seed": 0, "initial": "z:" + "1" * 20, "bases": "zx"}
    with pytest.warns(qm.QMETTSWarning, match="not verified"):
        assert not qm.qmetts(magnet(20), beta=20.0, **options).converged
