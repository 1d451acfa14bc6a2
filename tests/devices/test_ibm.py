from contextlib import nullcontext

import pennylane as qml
import pytest
from pennylane_qiskit import qiskit_session
from qiskit_ibm_runtime import Session
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeGuadalupeV2, FakeManilaV2

import qmetts_pl as qm
from qmetts_pl.devices.vendors._ibm._aer import noise_of_fake, noise_on
from tests.devices.ibm_service import Service, executed, params_of
from tests.devices.plugins import assert_reads_bits_in_order, assert_samples_the_chain
from tests.devices.services import ibm

SHORT = {"beta": 1, "samples": 2, "burn_in": 0, "observables": "number_density", "seed": 0}


@pytest.mark.slow
def test_a_submission_is_one_job():
    result = assert_samples_the_chain(ibm(service := Service(FakeGuadalupeV2())), 2)
    assert result.submissions == result.jobs == len(service.ledger)
    assert result.shots_drawn == sum(service.ledger.shots) <= 1.5 * result.circuit_executions


def test_bit_order():
    assert_reads_bits_in_order(ibm(Service(FakeManilaV2()), ["c", "a", "spare", "b"]))


@pytest.mark.parametrize("opened_by", ["the plugin", "qiskit", None])
def test_jobs_run_in_the_users_session_with_the_users_options(pair, opened_by):
    service = Service(FakeManilaV2())
    device = ibm(service, environment={"job_tags": ["mine"]}, dynamical_decoupling={"enable": True})
    sessions = {
        "the plugin": qiskit_session,
        "qiskit": lambda device: Session(device.backend),
        None: nullcontext,
    }
    with sessions[opened_by](device):
        assert qm.qmetts(pair, **SHORT, device=device).jobs == len(service.ledger)
    for job in service.ledger:
        assert (job["session"], job["tags"][:-1]) == (opened_by and "the-session", ["mine"])
        options = params_of(job)["options"]
        assert options["dynamical_decoupling"]["enable"]
        assert "twirling" not in options


@pytest.mark.slow
def test_the_dry_run_counts_gates_after_routing():
    service, chain = Service(FakeGuadalupeV2()), qm.z2_chain(3)
    options = {"beta": 1, "samples": 100, "seed": 0, "observables": "number_density"}
    cost = qm.estimate_cost(chain, **options, device=ibm(service, 5))
    qm.qmetts(chain, **options, device=ibm(service, 5))
    sent = [pub[0].count_ops().get("cx", 0) for job in service.ledger for pub in params_of(job)["pubs"]]
    assert cost.two_qubit_gates == max(sent) != qm.estimate_cost(chain, **options).two_qubit_gates
    by_name = qm.estimate_cost(
        chain, **options, device="qiskit.remote", device_options={"backend": "fake_guadalupe"}
    )
    assert (by_name.two_qubit_gates, by_name.notes) == (cost.two_qubit_gates, ())


def test_a_missing_backend_is_refused(pair):
    with pytest.raises(ValueError, match="needs the device option backend, such as 'ibm_kingston'"):
        qm.qmetts(pair, beta=1, device="qiskit.remote")


def test_a_fake_machine_keeps_its_own_noise_on_the_qubits_in_use():
    fake = FakeManilaV2()
    assert fake.target
    part = noise_of_fake(fake, {1, 2})
    fake._setup_sim()
    whole = fake.options.noise_model
    assert part._local_quantum_errors["cx"] == {
        pair: whole._local_quantum_errors["cx"][pair] for pair in [(1, 2), (2, 1)]
    }
    assert part._local_quantum_errors == noise_on(whole, {1, 2})._local_quantum_errors
    assert part._local_readout_errors == {(q,): whole._local_readout_errors[q,] for q in (1, 2)}


def test_a_transform_on_the_device_is_applied(pair):
    options = {**SHORT, "beta": 0, "initial": "1+1", "bases": "z", "circuits": "tapered", "samples": 1}
    device = ibm(Service(FakeManilaV2()), 2)
    flipped = qml.noise.insert(device, qml.RX, 3.14159265, position="end")
    assert qm.qmetts(pair, **options, device=device)["number_density"].mean == -1
    assert qm.qmetts(pair, **options, device=flipped)["number_density"].mean != -1


@pytest.mark.parametrize(
    ("mitigate", "twirling"), [(True, {}), (False, {"enable_measure": True, "num_randomizations": 300})]
)
def test_twirling_runs_no_more_shots_than_are_counted(pair, mitigate, twirling):
    assert executed(3, {"enable_gates": True}) == 64
    device = ibm(service := Service(FakeManilaV2()), twirling=twirling)
    result = qm.qmetts(pair, **{**SHORT, "samples": 4}, device=device, mitigate=mitigate, shot_cap=500)
    assert result.shots_drawn == sum(service.ledger.shots) <= 500
    # The calibration's 200 shots are spread over about as many random copies as IBM would take.
    assert params_of(service.ledger[0])["options"]["twirling"]["num_randomizations"] == (
        40 if mitigate else 1
    )


@pytest.mark.parametrize(
    ("given", "sent"), [({}, True), ({"dynamical_decoupling": {"enable": False}}, False)]
)
def test_idle_qubits_are_decoupled_unless_the_user_says_no(pair, given, sent):
    qm.qmetts(pair, **SHORT, device=ibm(service := Service(FakeManilaV2()), **given))
    assert {params_of(job)["options"]["dynamical_decoupling"]["enable"] for job in service.ledger} == {sent}


@pytest.mark.parametrize("mitigate", [False, True])
def test_fractional_gates_are_left_unused(pair, mitigate):
    service = Service(FakeFractionalBackend())
    device = qml.device("qiskit.remote", wires=3, backend=service.backend(use_fractional_gates=True))
    assert {"rx", "rzz"} <= set(device.backend.target.operation_names)
    qm.qmetts(pair, **{**SHORT, "samples": 4}, device=device, mitigate=mitigate)
    sent = {name for job in service.ledger for pub in params_of(job)["pubs"] for name in pub[0].count_ops()}
    assert "sx" in sent
    assert not sent & {"rx", "rzz"}
