"""Cold chains and lattices by the default call, against independent values."""

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.devices.mps._simulation import Simulation
from tests import known_values, oracles

WITH_TOL = qm.MatrixProductITE(tol=1e-7)


def pure(shape, electric=0.4, **options):
    return qm.z2_lattice(shape, matter=False, electric=electric, **options)


def assert_right(result, expected):
    """Within 4σ, and with a bias below a third of the error bar of 1,000 samples."""
    assert result.converged
    for name, known in expected.items():
        (value, error), found = known if isinstance(known, tuple) else (known, 0), result[name]
        assert abs(found.mean - value) < 4 * np.hypot(found.error, error)
        assert abs(found.bias) < found.error * np.sqrt(len(result.states) / 1000) / 3
        assert not {"ite_bias", "stuck"} & set(found.flags)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(6, 6), (8, 8)])
def test_a_pure_plane_agrees_with_worldline_monte_carlo(shape):
    result = qm.qmetts(pure(shape), beta=1.0, samples=200, seed=0)
    assert_right(result, known_values.PURE_PLANES[shape, 0.4, 1.0])


@pytest.mark.slow
def test_a_ladder_with_static_fluxes_agrees_with_free_fermions():
    result = qm.qmetts(qm.z2_lattice((8, 2), electric=0.0), beta=1.0, mu=1.0, samples=200, seed=0)
    assert_right(result, known_values.STATIC_FLUXES[(8, 2), 1.0, 1.0])


@pytest.mark.slow
def test_a_cold_chain_agrees_with_free_fermions():
    result = qm.qmetts(qm.z2_chain(50, g=0.0), beta=14.0, mu=2.5, samples=200, seed=0)
    assert_right(result, known_values.FREE_CHAINS[50, 14.0, 2.5])


def by_typicality(model, beta, vectors=12):
    """Means and errors from exp(-βH/2) on random vectors (Sugiura and Shimizu, PRL 111, 010401, 2013)."""
    import scipy.sparse.linalg

    from qmetts_pl.ite import task_of

    task = task_of(qm.ITEProblem(model, beta=beta))
    starts = np.random.default_rng(0).normal(size=(task.gauge.dimension, vectors))
    cooled = scipy.sparse.linalg.expm_multiply(-beta / 2 * task.dense.sparse, starts)
    weights, energies = (cooled**2).sum(0), (cooled * (task.dense.sparse @ cooled)).sum(0)
    mean = energies.sum() / weights.sum()
    constant = model.hamiltonian.pauli_rep[qml.pauli.PauliWord({})]
    return mean + constant, np.linalg.norm(energies - mean * weights) / weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        lambda: pure((4, 5), periodic=(True, False)),
        lambda: pure((4, 3), periodic=True),
        lambda: pure((5, 5), charges=[(1, 2), (3, 2)]),
        lambda: pure((3, 3, 2)),
    ],
    ids=["cylinder", "torus", "charges", "box"],
)
def test_other_shapes_agree_with_state_vectors(model):
    model = model()
    assert model.logical_qubits > 12
    assert_right(qm.qmetts(model, beta=1.0, samples=200, seed=0), {"energy": by_typicality(model, 1.0)})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"circuits": "tapered"},
        {"circuits": "full", "device": "qmetts.mps"},
        {"device": "default.qubit"},
        {"bases": "zxy"},
        {"initial": "y:011010"},
    ],
    ids=str,
)
def test_every_route_reads_a_framed_state_as_it_reads_the_vector(options):
    plane = pure((3, 4), charges=[(0, 1), (2, 2)])
    flux = [qml.X(wire) for wire in plane.wires[:4]]
    observables = ["energy", {"flux": flux, "loop": plane.wilson_loop((0, 0), (2, 2))}]
    common = {"beta": 1.0, "samples": 1, "burn_in": 0, "shots": None, "seed": 0, "observables": observables}
    options = {"initial": "x:011010", **options}
    ours = qm.qmetts(plane, method=WITH_TOL, **common, **options)
    exact = qm.qmetts(plane, method=qm.ExactITE(), initial=options["initial"], circuits="state", **common)
    for name in ours:
        np.testing.assert_allclose(ours[name].mean, exact[name].mean, atol=3e-3)


def test_the_collapses_of_a_framed_run_visit_each_label_with_its_weight():
    plane = pure((3, 4), electric=0.8)
    result = qm.qmetts(plane, beta=1.0, method=WITH_TOL, samples=6000, seed=0)
    oracles.assert_within_errors(result, qm.exact(plane, beta=1.0))
    for basis in "zx":
        expected = 3000 * qm.basis_probabilities(plane, beta=1.0, basis=basis)
        counts = np.bincount([s.index for s in result.states if s.basis == basis], minlength=64)
        # Five standard deviations, for a chain whose τ is below 2.
        assert (abs(counts - expected) < 5 * np.sqrt(2 * expected + 1)).all()


@pytest.mark.parametrize("model", [lambda: pure((6, 5)), lambda: qm.z2_lattice((5, 3))])
def test_a_plane_is_read_by_gates_on_single_qubits(model, monkeypatch):
    widths, apply = [], Simulation._apply
    monkeypatch.setattr(
        Simulation, "_apply", lambda s, gate: widths.append(len(gate.wires)) or apply(s, gate)
    )
    result = qm.qmetts(model(), beta=0.1, samples=2, burn_in=0, seed=0)
    assert (result.settings["device"], set(widths)) == ("qmetts.mps", {1})


def test_a_long_chain_keeps_three_settings():
    result = qm.qmetts(qm.z2_chain(20), beta=0.1, samples=2, burn_in=0, seed=0)
    assert len(result.settings["measurement_settings"]) == 3
