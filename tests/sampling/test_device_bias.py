"""A run reports how far its device's noise has moved it, and a run without noise is left alone."""

from itertools import product

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from tests.devices.noisy import NoisyMachine
from tests.devices.recorder import Recorder
from tests.oracles import matrix, run_gates

POINT = {"beta": 1.0, "mu": 2.5}
LOADED = {"method": qm.ExactITE(), "circuits": "state"}
SITES = [qml.Z("s1"), qml.Z("s2")]
EVERY_KIND = ["energy", "number_density", "heat_capacity", {"z": SITES}]


def mean_in(vector, operator):
    return np.vdot(vector, operator @ vector).real


def noisy_pair(**options):
    device = NoisyMachine(3, gate_error=0.05, flips=(0.05, 0.05))
    return qm.qmetts(qm.z2_chain(2), **POINT, observables=EVERY_KIND, device=device, seed=0, **options)


@pytest.mark.parametrize("large", [False, True])
def test_it_is_the_measured_less_the_noiseless_mean_of_the_fitted_states(pair, monkeypatch, large):
    if large:
        monkeypatch.setattr("qmetts_pl.states._dense._DENSE", 1)
    method = qm.QITE(steps=1, order=1)
    result = noisy_pair(method=method, samples=4000)
    made = {
        s: run_gates(pair, qm.evolve(pair, s, **POINT, method=method).operations) for s in {*result.states}
    }

    def noiseless(operator):
        values = {state: mean_in(vector, operator) for state, vector in made.items()}
        return np.mean([values[state] for state in result.states])

    energy, generator = matrix(pair, pair.hamiltonian), matrix(pair, pair.hamiltonian - 2.5 * pair.number)
    right = {
        "energy": noiseless(energy),
        "z": [noiseless(matrix(pair, site)) for site in SITES],
        "heat_capacity": noiseless(generator @ generator) - noiseless(generator) ** 2,
    }
    for name, value in right.items():
        # A variance has the square of its operator's error bar added.
        assert result[name].mean - result[name].device_bias == pytest.approx(
            value, abs=2e-3 if name == "heat_capacity" else 1e-9
        )
        assert "device_noise" in result[name].flags
    assert result["energy"].mean == pytest.approx(result["energy"].series.mean())
    assert result.noisy
    assert "device bias" in repr(result)
    assert "leaves out the noise of the collapses" in repr(result)


def test_a_function_has_its_own():
    result = noisy_pair(samples=4000)
    energy, density = result["energy"], result["number_density"]
    ratio = result.derive(lambda means: means["energy"] / means["number_density"])
    noiseless = (energy.mean - energy.device_bias) / (density.mean - density.device_bias)
    assert ratio.device_bias == pytest.approx(energy.mean / density.mean - noiseless)
    assert "device_noise" in result.derive(lambda means: means["z"] ** 3).flags
    # In this combination the two biases cancel.
    weight = energy.device_bias / density.device_bias
    assert not result.derive(lambda means: means["energy"] - weight * means["number_density"]).flags


def test_with_mitigation_it_is_what_remains():
    result = noisy_pair(samples=20_000, mitigate=True)
    for name, found in result.items():
        low, high = (run[name] for run in result.unmitigated.values())
        np.testing.assert_allclose(found.device_bias, 1.5 * low.device_bias - 0.5 * high.device_bias)
    as_run = result.unmitigated[1]["number_density"]
    assert "device_noise" in as_run.flags
    assert abs(result["number_density"].device_bias) < abs(as_run.device_bias) / 2
    doubled = result.derive(lambda means: 2 * means["energy"])
    assert doubled.device_bias == pytest.approx(2 * result["energy"].device_bias)
    assert doubled.device_bias_error == pytest.approx(2 * result["energy"].device_bias_error, rel=0.05)


def test_a_stored_result_still_derives_it():
    result = noisy_pair(samples=2000)
    qm.save(result, "run.nc")
    before, after = (run.derive(lambda means: means["z"] ** 3) for run in (result, qm.load("run.nc")))
    np.testing.assert_equal(vars(after), vars(before))
    assert "device_noise" in after.flags


def test_a_sweep_stores_it_and_warns(pair):
    options = {"observables": "number_density", "device": Recorder(2, flips=0.1), "seed": 0, **LOADED}
    with pytest.warns(qm.QMETTSWarning, match="1 of 2 points have 'device_noise'"):
        qm.sweep(pair, beta=[0, 4], mu=5, path="sweep.nc", **options)
    data = qm.load("sweep.nc").squeeze()
    # Flips scale each Z by 1 - 2p, and the cold chain is full.
    assert (abs(data["device_bias"] - [0, -0.2]) < 4 * data["device_bias_error"]).all()


def test_a_response_has_it(pair):
    z = qml.Z("s1")
    options = {"kick": z, "times": [0.3, 0.6], "observables": {"z": z}, "dt": 0.1, "seed": 0, **LOADED}
    exact = qm.response(pair, beta=1, samples=50, shots=None, **options)
    np.testing.assert_allclose(exact["device_bias"], 0, atol=1e-10)
    with pytest.warns(qm.QMETTSWarning, match="'device_noise'"):
        data = qm.response(pair, beta=1, samples=2000, device=Recorder(2, flips=0.15), **options)
    # Flips scale the measured Z by 1 - 2p.
    noiseless = data["mean"] - data["device_bias"]
    assert (abs(data["mean"] - 0.7 * noiseless) < 4 * data["device_bias_error"]).all()


@pytest.mark.slow
def test_it_is_unknown_without_classical_states(pair, monkeypatch):
    monkeypatch.setattr("qmetts_pl.ite.methods.qite._method._CLASSICAL_QUBITS", 1)
    result = noisy_pair(method=qm.QITE(steps=1, measured=20), samples=100)
    assert all(found.device_bias is None for found in result.values())
    assert result.derive(lambda means: means["energy"] ** 2).device_bias is None
    assert "the device's bias is unknown for energy" in repr(result)


def test_the_noise_of_the_collapses_alone_is_flagged_in_a_small_model():
    class NoisyHadamard(Recorder):
        """Of all circuits, only the collapses into the X basis have one."""

        def execute(self, circuits, execution_config=None):
            results = super().execute(circuits, execution_config)
            spoilt = [any(gate.name == "Hadamard" for gate in tape.operations) for tape in circuits]
            return tuple(0 * rows if lost else rows for rows, lost in zip(results, spoilt, strict=True))

    model = qm.Model(qml.Z(0) + qml.X(0), observables={"z": qml.Z(0)})
    options = {"observables": "z", "bases": "zx", "samples": 4000, "seed": 0, **LOADED}
    found = qm.qmetts(model, beta=1, device=NoisyHadamard(1), **options)["z"]
    assert abs(found.mean - qm.exact(model, beta=1)["z"]) > 5 * found.error
    assert abs(found.device_bias) < 3 * found.device_bias_error
    assert found.flags == ("device_noise",)


@pytest.mark.parametrize("method", [qm.ExactITE(), qm.MatrixProductITE()], ids=["vector", "matrix product"])
def test_the_noiseless_values_of_a_large_model_are_its_exact_expectations(method):
    options = {"observables": EVERY_KIND, "samples": 3, "burn_in": 1, "shots": None, "seed": 0}
    result = qm.qmetts(qm.z2_chain(9), **POINT, method=method, **options)
    for found in result.values():
        np.testing.assert_allclose(found.device_bias, 0, atol=1e-6)
        assert found.bias is not None
    assert not result.noisy
    assert "device bias" not in repr(result)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The straight and the curved fit")
@pytest.mark.parametrize("route", ["tapered", "full"])
def test_up_to_five_percent_of_noise_a_miss_is_flagged(pair, route):
    right, misses = qm.exact(pair, **POINT, observables=EVERY_KIND), 0
    for seed, (gates, flips, mitigate) in enumerate(product([0, 0.01, 0.05], [0, 0.01, 0.05], [False, True])):
        device = NoisyMachine(3, gate_error=gates, flips=(flips, flips))
        options = {"device": device, "circuits": route, "mitigate": mitigate, "seed": seed}
        for name, found in qm.qmetts(
            pair, **POINT, observables=EVERY_KIND, samples=20_000, **options
        ).items():
            missed = np.any(abs(found.mean - right[name]) > 5 * found.error)
            assert ("device_noise" in found.flags) >= missed, (gates, flips, mitigate, name)
            assert gates or flips or not found.flags
            misses += missed
    assert misses >= 20


@pytest.mark.slow
def test_a_large_model_on_a_noisy_device_is_flagged_for_that_alone():
    model, names = qm.z2_chain(9), ["energy", "number_density", "heat_capacity"]
    result = qm.qmetts(
        model, **POINT, observables=names, samples=400, device=Recorder(9, flips=0.1), seed=0, **LOADED
    )
    right = qm.exact(model, **POINT, observables=names)
    assert abs(result["energy"].mean - right["energy"]) > 4 * result["energy"].error
    assert all(found.flags == ("device_noise",) for found in result.values())


@pytest.mark.slow
@pytest.mark.parametrize("beta", [1, 6])
def test_at_most_one_noiseless_run_in_a_hundred_is_flagged(pair, beta):
    """The device is a subclass, which for all that a run knows has noise."""
    options = {"beta": beta, "mu": 1, "observables": EVERY_KIND, "samples": 200, **LOADED}
    results = [qm.qmetts(pair, device=Recorder(2), seed=seed, **options) for seed in range(200)]
    assert sum(any("device_noise" in found.flags for found in result.values()) for result in results) <= 2
    scores = [result["energy"].device_bias / result["energy"].device_bias_error for result in results]
    assert np.std(scores) == pytest.approx(1, abs=4 / np.sqrt(2 * 200))
