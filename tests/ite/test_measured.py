import math
from dataclasses import replace

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from tests.oracles import assert_same_run, assert_within_errors, complex_model


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (qm.z2_chain(2), qm.QITE(steps=2)),
        (qm.z2_chain(3), qm.QITE(steps=1, order=1, domain=3)),
        (complex_model(), qm.QITE(steps=1, order=1, domain=2)),
    ],
)
def test_exact_expectations_give_the_state_vector_angles(model, method):
    state = model.basis_states("x")[1]
    angles = [
        qm.evolve(model, state, beta=0.5, method=m).angles
        for m in (method, replace(method, measured=math.inf))
    ]
    assert abs(angles[0]).max() > 0.01
    np.testing.assert_allclose(*angles, atol=1e-6)


@pytest.mark.parametrize(("sites", "domain"), [(2, None), (3, 4)])
def test_the_error_falls_as_the_shots_grow(sites, domain):
    model, method = qm.z2_chain(sites), qm.QITE(steps=1, order=1, domain=domain)
    state = model.basis_states("x")[1]
    ideal, distances, infidelities = qm.evolve(model, state, beta=0.1, method=method).vector, [], []
    for shots in (4, 100, 10_000):
        runs = [
            qm.evolve(model, state, beta=0.1, method=replace(method, measured=shots), seed=s)
            for s in range(3)
        ]
        distances.append(np.mean([1 - abs(np.vdot(ideal, run.vector)) ** 2 for run in runs]))
        infidelities.append(np.mean([run.infidelity for run in runs]))
    assert distances[0] > 4 * distances[1] > 16 * distances[2]
    assert infidelities[0] > infidelities[1] > infidelities[2]


def test_a_run_counts_the_shots_and_resumes_without_buying_them_again(pair):
    device = qml.device("lightning.qubit", wires=3)
    options = {
        "beta": 0.2,
        "samples": 100,
        "burn_in": 0,
        "seed": 0,
        "device": device,
        "checkpoint": "run.jsonl",
    }
    method = qm.QITE(steps=1, order=1, measured=2000)
    with qml.Tracker(device) as tracker:
        result = qm.qmetts(pair, method=method, **options)
        assert_same_run(result, qm.qmetts(pair, method=method, **options))
    assert result.circuit_executions - 400 == result.ite_shots > 8 * 5 * 2000 - 1
    assert result.shots_drawn == tracker.totals["shots"]
    assert_within_errors(result, qm.exact(pair, beta=0.2))


def test_it_needs_no_classical_state():
    # A state of these 40 logical qubits would take terabytes. The device answers at once, with zeros.
    model = qm.Model(sum(qml.X(n) for n in range(40)))
    method = qm.QITE(steps=1, order=1, domain=1, measured=10)
    result = qm.qmetts(model, beta=0.1, samples=1, burn_in=0, method=method, device="null.qubit")
    assert (result.mean_infidelity, result.ite_shots) == (None, 40 * 2 * 10)
    options = {"beta": 0.1, "samples": 1, "burn_in": 0, "method": method}
    assert qm.estimate_cost(model, **options, device="null.qubit").shots == 802
    with pytest.raises(ValueError, match="need 40 qubits"):
        qm.estimate_cost(model, **options, device="ionq.qpu")
