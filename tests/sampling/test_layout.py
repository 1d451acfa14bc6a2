"""A large run on a service chooses its chains, the place of its burn-in, and shallow circuits."""

import pennylane as qml
import pytest
from qiskit_ibm_runtime.fake_provider import FakeFez

import qmetts_pl as qm
from qmetts_pl.sampling import plan_run, read_options
from qmetts_pl.studies._datasets import settings_of
from tests.devices.ionq_server import serving
from tests.devices.services import ionq

IBM = {"device": "qiskit.remote", "device_options": {"backend": "ibm_fez"}}
POINT = {"beta": 0.5, "mu": 1.0, "seed": 0, "observables": "number_density"}


def planned(sites=50, recorded=None, **options):
    """Planning makes no device that is given by name."""
    return plan_run(qm.ITEProblem(qm.z2_chain(sites), beta=1.0), read_options(**options), recorded)


@pytest.fixture
def service(monkeypatch):
    with serving(monkeypatch):
        yield {**POINT, "device": ionq("ionq.simulator", 6), "circuits": "tapered"}


@pytest.mark.parametrize(
    ("options", "chains", "burn_in", "place"),
    [
        (IBM, [100], 10, "simulator"),
        ({**IBM, "mitigate": True}, [75, 25], 10, "simulator"),
        ({"device": "braket.aws.qubit", "samples": 25}, [3], 10, "simulator"),
        ({**IBM, "mitigate": (1, 3, 5)}, [90, 60, 18], 10, "simulator"),
        ({**IBM, "samples": 100}, [25], 10, "simulator"),
        ({**IBM, "samples": 10**5}, [200], 10, "simulator"),
        ({**IBM, "circuit_cap": 1000}, [20], 10, "simulator"),
        ({**IBM, "shot_cap": 1000}, [20], 10, "simulator"),
        ({**IBM, "burn_in": 0}, [100], 10, "simulator"),
        ({**IBM, "burn_in_on": "device"}, [100], 10, "device"),
        ({**IBM, "burn_in_on": "device", "burn_in": 2}, [1], 2, "device"),
        ({**IBM, "initial": "z:" + "0" * 50, "burn_in": 0}, [1], 0, "device"),
        ({**IBM, "initial": ["z:" + "0" * 50] * 3}, [3], 10, "device"),
        ({**IBM, "chains": 1}, [1], 10, "device"),
        ({**IBM, "chains": 4, "mitigate": True}, [4, 4], 10, "device"),
        ({**IBM, "sites": 4}, [1], 10, "device"),
        ({"device": "qiskit.aer"}, [1], 10, "device"),
        ({}, [1], 10, "device"),
    ],
)
def test_the_choice(options, chains, burn_in, place):
    plan = planned(**options)
    assert (list(plan.chains_by_scale.values()), plan.burn_in, plan.burn_in_on) == (chains, burn_in, place)


@pytest.mark.parametrize(
    ("options", "shallow"),
    [
        (IBM, True),
        ({**IBM, "method": qm.BrickworkQITE()}, True),
        ({"device": "braket.aws.qubit", "device_options": {"device_arn": "qpu/iqm/Emerald"}}, True),
        ({**IBM, "method": qm.BrickworkQITE(shallow=False)}, False),
        ({**IBM, "method": qm.BrickworkQITE(max_layers=99)}, None),
        ({**IBM, "sites": 16}, None),
        ({"device": "ionq.qpu", "sites": 30}, None),
        ({"device": "qiskit.aer"}, None),
    ],
)
def test_long_lines_are_shallow_where_qubits_decay(options, shallow):
    assert planned(**options).method.shallow is shallow


def test_a_stored_run_keeps_its_choices():
    released = {"method": "BrickworkQITE(tol=0.001)", "chains": 1, "beta": 1.0}
    plan = planned(recorded=released, **IBM)
    assert (plan.method.shallow, plan.chains, plan.burn_in_on) == (None, 1, "device")
    plan = planned(recorded={**released, "chains": 4, "burn_in_on": "simulator"}, **IBM)
    assert (plan.chains, plan.burn_in_on, plan.chosen_chains) == (4, "simulator", ())
    record = planned(**IBM, mitigate=True).record("ibm")
    assert planned(recorded=record, **IBM, mitigate=True, samples=3000).record("ibm") == record


@pytest.mark.slow
def test_a_run_takes_a_job_for_each_step_and_keeps_its_chains_when_extended(service):
    chain, options = qm.z2_chain(6), {**service, "checkpoint": "run.jsonl"}
    cost, first = (call(chain, **options, samples=30) for call in (qm.estimate_cost, qm.qmetts))
    assert first.chain_lengths == (10,) * 3
    assert max(first.jobs, cost.jobs) <= 11
    assert "3 chains, with a burn-in of 10 steps on the built-in simulator" in repr(first)
    assert cost.notes[0] in repr(first)
    longer = qm.qmetts(chain, **options, samples=45)
    assert (longer.chain_lengths, longer.states[:10]) == ((15,) * 3, first.states[:10])
    with pytest.raises(ValueError, match="has 3 chains, and 2 samples are too few"):
        qm.qmetts(chain, **options, samples=2)


@pytest.mark.slow
def test_every_noise_scale_gets_chains_of_the_same_length(service):
    result = qm.qmetts(qm.z2_chain(6), **service, samples=40, mitigate=True)
    assert [run.chain_lengths for run in result.unmitigated.values()] == [(10,) * 3, (10,)]
    for run in result.unmitigated.values():
        assert [state.basis for state in run.states] == ["z", "x"] * (run.samples // 2)
    assert result.jobs <= 12


@pytest.mark.slow
def test_sweeps_and_responses_follow(service):
    chain, options = qm.z2_chain(6), {**service, "samples": 20}
    response = qm.response(chain, **options, kick=qml.Z("s1"), times=[0.1])
    for data in (qm.sweep(chain, **options), response):
        assert (settings_of(data)["chains"], settings_of(data)["burn_in_on"]) == (2, "simulator")
    qm.sweep(chain, **options, chains=1, path="one.nc")
    extended = qm.sweep(chain, **{**options, "mu": [1.0, 2.0]}, path="one.nc")
    assert (extended["submissions"] > 12).all()


@pytest.mark.slow
def test_a_mitigated_run_of_a_long_line_on_a_fake_machine():
    device = qml.device("qiskit.remote", wires=24, backend=FakeFez())
    options = {**POINT, "samples": 8, "device": device, "mitigate": True}
    result = qm.qmetts(qm.z2_chain(24), **options)
    assert (result.jobs, result.converged) == (7, True)
    assert "shallow=True" in result.settings["method"]
    assert qm.estimate_cost(qm.z2_chain(24), **{**options, "mitigate": False, "samples": 2}).depth <= 24
