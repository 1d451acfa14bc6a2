import csv
import json

import numpy as np
import pennylane as qml
import pytest
import xarray

import qmetts_pl as qm
from qmetts_pl.ite import task_of
from qmetts_pl.studies.realtime._trotter import RealTime
from tests.oracles import complex_model
from tests.studies.dense import retarded

Z = qml.Z("s1")
SMALL = {"beta": 1, "mu": 0.5, "kick": Z, "times": [0.2, 0.4], "observables": {"z": Z}, "seed": 0}


@pytest.fixture(scope="module")
def data():
    profile = {"z": [Z, qml.Z("s2")]}
    return qm.response(
        qm.z2_chain(2), **{**SMALL, "times": [0.4, 0, 0.2, 0.6], "observables": ["energy", profile]}
    )


def assert_agrees(data, known=None):
    """4σ and the Trotter error, plus 0.02 for the bias of imaginary time."""
    missed = abs(data["mean"] - (data["exact"] if known is None else known))
    assert (missed <= 4 * data["error"] + abs(data["trotter_error"]) + 0.02).all(), data


def counts(data):
    return json.loads(data.attrs["counts"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chain", "2x2", "complex"])
def test_it_agrees_with_dense_diagonalization(name):
    lattice, times = qm.z2_lattice((2, 2), mass=0.3), [0, 0.25, 0.6, 1]
    model, mu, kick, observable = {
        "chain": (
            qm.z2_chain(4),
            2.5,
            qml.Z("s2") - 0.5 * qml.X("x1"),
            qm.z2_chain(4).meson_string(1, 2) + Z,
        ),
        "2x2": (lattice, 0.5, lattice.wilson_loop((0, 0)), lattice.wilson_loop((0, 0)) + qml.X("x0,0")),
        "complex": (complex_model(), 0, qml.X(0) + 2, qml.Y(0) + qml.Z(1)),
    }[name]
    data = qm.response(
        model, beta=1, mu=mu, kick=kick, times=times, observables={"a": observable}, samples=4000, seed=0
    )
    known = retarded(model, 1, mu, observable, kick, times)
    np.testing.assert_allclose(data["exact"][0], known, atol=1e-10)
    assert_agrees(data, known)
    assert abs(known).max() > 5 * data["error"].max()


def test_profiles_and_any_order_of_times(pair, data):
    assert data["observable"].values.tolist() == ["energy", "z[0]", "z[1]"]
    known = retarded(pair, 1, 0.5, qml.Z("s2"), Z, [0.4, 0, 0.2, 0.6])
    np.testing.assert_allclose(data["exact"].sel(observable="z[1]"), known, atol=1e-10)
    assert_agrees(data)


@pytest.mark.filterwarnings("ignore:The Trotter error")
def test_the_trotter_error_is_that_of_the_circuits():
    """This METTS is the ground state, so with exact expectations nothing is random."""
    x, z = qml.X(0) @ qml.X(1), qml.Z(0)
    model = qm.Model(x + 0.8 * z + 0.5 * qml.Y(0) @ qml.X(1), [qml.Z(0) @ qml.Z(1)])
    options = {"beta": 30, "kick": x, "times": 1.1, "observables": {"z": z}, "shots": None, "samples": 3}
    runs = [qm.response(model, **options, dt=dt, method=qm.ExactITE(), seed=0) for dt in (0.11, 0.055)]
    for data in runs:
        np.testing.assert_allclose(data["mean"], data["exact"] + data["trotter_error"], atol=1e-10)
    assert (runs[0]["trotter_error"] / runs[1]["trotter_error"]).item() == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("times", [[0.75, 0, 0.25], [0.13, 0.5, 0.51]])
def test_the_built_in_simulator_gives_what_the_whole_circuits_give(times):
    options = {
        **SMALL,
        "times": times,
        "shots": None,
        "samples": 1,
        "burn_in": 0,
        "observables": None,
        "method": qm.ExactITE(),
    }
    own, other = (qm.response(qm.z2_chain(3), **options, device=name) for name in (None, "default.qubit"))
    np.testing.assert_allclose(own["mean"], other["mean"], atol=1e-10)
    assert 1e-4 < abs(own["trotter_error"]).max() < 0.05


@pytest.mark.parametrize(
    ("times", "steps"), [([0.3, 0.1], [3, 1]), ([0.25, 0.5], [3, 6]), ([0.11, 0.12, 0.5], [2, 2, 5])]
)
def test_no_step_is_longer_than_dt(pair, times, steps):
    found = [RealTime(task_of(qm.ITEProblem(pair, beta=1)), times, 0.1).steps(time) for time in times]
    np.testing.assert_allclose(found, np.transpose([steps, np.divide(times, steps)]))


def test_a_large_trotter_error_warns(pair):
    with pytest.warns(qm.QMETTSWarning, match="smaller dt"):
        qm.response(qm.z2_chain(3), **{**SMALL, "times": 2}, dt=2, shots=None, method=qm.ExactITE())


def test_the_steps_keep_the_gauss_laws():
    data = qm.response(qm.z2_chain(3), **SMALL, postselect=True, samples=100, device="default.qubit")
    assert (counts(data)["discarded"], counts(data)["unphysical"]) == (0, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"circuits": "tapered", "device": "lightning.qubit"},
        {"circuits": "state", "method": qm.ExactITE()},
        {"method": qm.QITE(steps=10), "shots": 3, "samples": 300},
        {"method": qm.MatrixProductITE(), "chains": 2},
        {"method": qm.BrickworkQITE()},
        {"device": "qmetts.mps"},
    ],
)
def test_routes_methods_and_devices(pair, options):
    assert_agrees(qm.response(pair, **SMALL, **options))


@pytest.mark.slow
def test_a_long_chain_agrees_with_free_fermions():
    sites, times = 30, np.array([0.2, 0.4])
    z = qml.Z("s15")
    options = {"kick": z, "times": times, "observables": {"z": z}, "samples": 30, "shots": 20, "seed": 0}
    data = qm.response(qm.z2_chain(sites, g=0, mass=0), beta=0.5, mu=1, burn_in=3, **options)
    energies, modes = np.linalg.eigh(2 * (np.eye(sites, k=1) + np.eye(sites, k=-1)) - np.eye(sites))
    filled, phases = 1 / (1 + np.exp(0.5 * energies)), modes[14] ** 2 * np.exp(1j * np.outer(times, energies))
    known = 8 * ((phases @ filled) * (phases.conj() @ (1 - filled))).imag
    assert data["exact"].isnull().all()
    assert_agrees(data.fillna(0), known)
    assert abs(known).max() > 5 * data["error"].max()


def test_a_checkpoint_resumes_and_tells_responses_apart(pair):
    first = qm.response(pair, **SMALL, samples=50, checkpoint="shots.jsonl")
    device = qml.device("lightning.qubit", wires=pair.wires)
    for other in ({"kick": qml.Z("s2")}, {"times": [0.2, 0.5]}, {"dt": 0.05}):
        with pytest.raises(ValueError, match=next(iter(other))):
            qm.response(pair, **{**SMALL, **other}, samples=50, checkpoint="shots.jsonl")
    with pytest.raises(ValueError, match=r"shots\.jsonl"):
        qm.qmetts(pair, beta=1, mu=0.5, observables={"z": Z}, seed=0, checkpoint="shots.jsonl")
    with qml.Tracker(device) as tracker:
        again = qm.response(
            pair, **{**SMALL, "seed": None}, samples=50, checkpoint="shots.jsonl", device=device
        )
    assert not tracker.totals
    xarray.testing.assert_equal(again, first)


def test_the_dry_run_and_the_budget_count_every_circuit(pair):
    cost = qm.response(pair, **SMALL, samples=100, burn_in=0, device="ionq.qpu", dry_run=True)
    assert (cost.settings, cost.circuit_executions) == (4, 500)
    assert cost.two_qubit_gates > qm.estimate_cost(pair, beta=1, mu=0.5, device="ionq.qpu").two_qubit_gates
    assert counts(qm.response(pair, **SMALL, budget=500, burn_in=0))["samples"] == 100


def noisy_device(wires):
    entangling = qml.BooleanFn(lambda op: len(op.wires) > 1)

    def depolarize(op, **_):
        for wire in op.wires:
            qml.DepolarizingChannel(0.01, wire)

    return qml.noise.add_noise(
        qml.device("default.mixed", wires=wires), qml.NoiseModel({entangling: depolarize})
    )


@pytest.mark.slow
def test_mitigation_removes_most_of_the_noise(pair):
    options = {**SMALL, "times": [0.3], "dt": 0.15, "circuits": "tapered", "samples": 2000, "shots": 100}
    # The signal falls by 30% at scale 1, so a straight line leaves an eighth of it out.
    with pytest.warns(qm.QMETTSWarning, match="'device_noise'"):
        data = qm.response(pair, **options, device=noisy_device(2), mitigate=True)
    assert_agrees(data, known=data["exact"] + data["device_bias"])
    assert_agrees(data)
    raw = abs(data["unmitigated_mean"].sel(noise_scale=1) - data["exact"]).item()
    assert raw > 2 * abs(data["mean"] - data["exact"]).item()


def test_it_is_stored_and_exported(data):
    qm.save(data, "response.nc")
    xarray.testing.assert_identical(qm.load("response.nc"), data)
    qm.save(data, "response.csv")
    with open("response.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["mean"]) for row in rows] == data["mean"].values.ravel().tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kick": qml.X("s1")}, "'kick' breaks a Gauss law"),
        ({"kick": qml.Z("s1") @ qml.X("x1")}, "constant on the physical space"),
        ({"kick": 1j * Z}, "not Hermitian"),
        ({"kick": "heat_capacity"}, "one operator"),
        ({"observables": "heat_capacity"}, "no response"),
        ({"times": [-1, 1]}, "times must be non-negative"),
        ({"times": []}, "times is empty"),
        ({"dt": 0}, "dt must be positive"),
        ({"dt": 1e-12}, "larger dt"),
        ({"shot_cap": 13}, "too small"),
    ],
)
def test_bad_input_is_refused(pair, change, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        qm.response(pair, **{**SMALL, **change})


@pytest.mark.slow
def test_a_vendors_device_with_mitigation_and_a_checkpoint(pair):
    options = {**SMALL, "method": qm.BrickworkQITE(), "mitigate": True, "checkpoint": "shots.jsonl"}
    data = qm.response(pair, **options, device="qiskit.aer")
    assert_agrees(data)
    xarray.testing.assert_equal(qm.response(pair, **options, device="qiskit.aer"), data)


@pytest.mark.slow
def test_post_selection_removes_some_of_the_noise(pair):
    options = {**SMALL, "times": 0.3, "dt": 0.15, "shots": 100, "device": noisy_device(3)}
    with pytest.warns(qm.QMETTSWarning, match="device_noise"):
        plain, selected = (qm.response(pair, **options, postselect=each) for each in (False, True))
    assert counts(selected)["discarded"] > 0
    assert abs(selected["mean"] - plain["exact"]) < abs(plain["mean"] - plain["exact"]) - 2 * plain["error"]


def test_a_poor_fit_warns(chain):
    z, method = qml.Z("s2"), qm.QITE(steps=1, order=1)
    options = {"kick": z, "observables": {"z": z}, "times": 0.2, "dt": 0.05, "circuits": "state", "seed": 0}
    with pytest.warns(qm.QMETTSWarning, match="That biases G"):
        qm.response(chain, beta=1, mu=2.5, method=method, **options)
