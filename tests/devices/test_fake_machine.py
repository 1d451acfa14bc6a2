"""A fake machine's noise: idle qubits decay, and wide circuits run one history of faults at a time."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeManilaV2

import qmetts_pl as qm
from qmetts_pl.devices.vendors._ibm import _trajectories
from qmetts_pl.devices.vendors._ibm._idling import Clock
from qmetts_pl.devices.vendors._ibm._trajectories import Trajectories


def short_lived(t1=12.0, t2=8.0):
    """Manila with lifetimes of so many microseconds, and errors that they alone do not explain."""
    fake = FakeManilaV2()
    fake._set_props_dict_from_json()
    for entry in (entry for qubit in fake._props_dict["qubits"] for entry in qubit):
        entry["value"] = {"T1": t1, "T2": t2}.get(entry["name"], entry["value"])
    for gate in fake._props_dict["gates"]:
        for entry in gate["parameters"]:
            if (gate["gate"], entry["name"]) == ("cx", "gate_error"):
                entry["value"] = 0.08
    return fake


def staircase():
    """Its first qubit waits in a superposition, and its last starts late."""
    circuit = QuantumCircuit(3, 3)
    circuit.ry(2.2, 0)
    circuit.cx(1, 0)
    for angle in (0.4, 0.9, -0.3, 0.6):
        circuit.ry(angle, 1)
        circuit.cx(1, 2)
        circuit.barrier(1, 2)
    circuit.ry(-2.0, 0)
    circuit.measure(range(3), [1, 2, 0])
    return circuit


def shares(rows):
    return np.bincount(rows @ [1, 2, 4], minlength=8) / len(rows)


def by_aer(fake, circuit, shots=400_000):
    counts = AerSimulator.from_backend(fake).run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    return np.array([counts.get(f"{n:03b}", 0) for n in range(8)]) / shots


@pytest.fixture(scope="module")
def reference():
    """The fake, a program, and its outcomes under Qiskit's own schedule and Aer's own decay in delays."""
    fake = short_lived()
    options = {"initial_layout": [1, 2, 3], "optimization_level": 0}
    scheduled = transpile(staircase(), fake, scheduling_method="alap", **options)
    return fake, transpile(staircase(), fake, **options), by_aer(fake, scheduled)


def test_waiting_qubits_decay_as_in_qiskits_schedule(reference):
    fake, program, expected = reference
    # Two samples of 400,000 shots differ by at most 0.0011 in one σ.
    assert abs(by_aer(fake, Clock(fake.target).with_decay(program)) - expected).max() < 4 * 0.0011
    assert abs(by_aer(fake, program) - expected).max() > 0.02


@pytest.mark.parametrize(
    "quick_vector", [0, pytest.param(3, marks=pytest.mark.slow)], ids=["tensors", "vector"]
)
def test_histories_of_faults_give_aers_distribution(reference, monkeypatch, quick_vector):
    monkeypatch.setattr(_trajectories, "_QUICK_VECTOR", quick_vector)
    (fake, program, expected), shots = reference, 2000
    found = shares(Trajectories(fake).sample(program, shots, np.random.default_rng(0)))
    assert (abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / shots)).all()


def test_a_run_on_a_fake_machine_lets_idle_qubits_decay(pair, mocker):
    spy = mocker.spy(Clock, "with_decay")
    device = qml.device("qiskit.remote", wires=3, backend=FakeManilaV2())
    qm.qmetts(pair, beta=1, samples=2, burn_in=0, observables="number_density", device=device, seed=0)
    assert any("kraus" in circuit.count_ops() for circuit in spy.spy_return_list)


def assert_reads_a_long_state(device, sites, tolerance):
    """At β = 0 a Z state is measured as it is, so each site shows if its bit came from the right qubit."""
    chain, bits = qm.z2_chain(sites), np.random.default_rng(0).integers(2, size=sites).tolist()
    options = {"beta": 0, "initial": qm.BasisState("z", bits), "bases": "z", "burn_in": 0, "samples": 1}
    options |= {"observables": {"sites": [qml.Z(chain.site(n + 1)) for n in range(sites)]}, "seed": 0}
    exact, found = (qm.qmetts(chain, **options, shots=40, device=d)["sites"].mean for d in (None, device))
    assert 0 < abs(found - exact).max() < tolerance


def misreading():
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
    return noise


@pytest.mark.slow
def test_fifty_sites_run_on_a_fake_machine():
    assert_reads_a_long_state(qml.device("qiskit.remote", wires=50, backend=FakeFez()), 50, 0.6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["qiskit.aer", "qiskit.remote"])
def test_aers_matrix_product_method_runs_forty_sites(name):
    options = {"method": "matrix_product_state", "noise_model": misreading()}
    if name == "qiskit.remote":
        options = {"backend": AerSimulator(**options)}
    assert_reads_a_long_state(qml.device(name, wires=40, **options), 40, 0.6)


@pytest.mark.slow
def test_aer_turns_to_its_matrix_product_method(mocker):
    # The plugin refuses more wires than a vector could hold, unless the method is named.
    device = qml.device("qiskit.aer", wires=26, noise_model=misreading())
    spy = mocker.spy(device.backend, "set_options")
    assert_reads_a_long_state(device, 26, 0.6)
    spy.assert_any_call(method="matrix_product_state")
    assert device.backend.options.method == "automatic"


def test_a_checkpoint_tells_an_edited_fake_from_the_original(pair):
    options = {
        "beta": 1,
        "samples": 1,
        "burn_in": 0,
        "observables": "number_density",
        "checkpoint": "run.jsonl",
    }
    for _ in range(2):
        qm.qmetts(pair, **options, device=qml.device("qiskit.remote", wires=3, backend=FakeManilaV2()))
    with pytest.raises(ValueError, match="adds other noise"):
        qm.qmetts(pair, **options, device=qml.device("qiskit.remote", wires=3, backend=short_lived()))
