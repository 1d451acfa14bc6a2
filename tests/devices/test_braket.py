from dataclasses import replace

import pennylane as qml
import pytest
from botocore.exceptions import ClientError

import qmetts_pl as qm
from qmetts_pl.devices.vendors._braket import _compiling
from tests.devices.braket_session import FORTE, GARNET, RIGETTI, Session, refusal
from tests.devices.plugins import assert_reads_bits_in_order, assert_samples_the_chain
from tests.devices.services import braket

pytestmark = pytest.mark.usefixtures("seeded_braket")
MACHINES = pytest.mark.parametrize("machine", [FORTE, GARNET, RIGETTI], ids=lambda machine: machine.vendor)
SHORT = {"beta": 1, "samples": 3, "burn_in": 0, "observables": "number_density", "seed": 0}


@pytest.mark.slow
def test_the_local_simulator():
    assert_samples_the_chain("braket.local.qubit", 4)
    assert_reads_bits_in_order(qml.device("braket.local.qubit", wires=["c", "a", "spare", "b"]))


@pytest.mark.slow
@pytest.mark.parametrize("machine", [FORTE, RIGETTI], ids=["tasks", "sets"])
def test_the_chain_within_a_machines_limits(machine):
    result = assert_samples_the_chain(braket(session := Session(machine)), 2)
    assert (result.jobs, result.shots_drawn) == (len(session.ledger), sum(session.ledger.shots))
    assert machine is FORTE or result.jobs == result.submissions


@MACHINES
@pytest.mark.parametrize("verbatim", [False, True])
def test_bit_order_and_idle_qubits(machine, verbatim):
    assert_reads_bits_in_order(braket(Session(machine), [3, 0, 2, 1], verbatim=verbatim))


def test_a_task_that_outlasts_the_timeout_is_fetched_later(pair, slept):
    session = Session(FORTE)
    session.ledger.fates[1] = "queued"
    options = {**SHORT, "device": braket(session, poll_timeout_seconds=60), "checkpoint": "run.jsonl"}
    with pytest.raises(RuntimeError, match=r"job-1 timed out .* still QUEUED"):
        qm.qmetts(pair, **options)
    session.ledger.fates.clear()
    assert qm.qmetts(pair, **options).shots_drawn == sum(session.ledger.shots)


def test_a_throttled_task_is_sent_once_the_service_allows_it(pair, slept):
    session, refusals = Session(FORTE), [refusal("ThrottlingException", "slow down", 429)] * 3
    create = session.create_quantum_task

    def throttled(**request):
        if refusals:
            raise refusals.pop()
        return create(**request)

    session.create_quantum_task = throttled
    assert qm.qmetts(pair, **SHORT, device=braket(session)).jobs == len(session.ledger)


@pytest.mark.parametrize(
    ("machine", "options", "message"),
    [
        (FORTE, {"method": qm.QITE(steps=100)}, "takes at most 2,000"),
        (replace(FORTE, gates=("h", "x", "z", "s", "rx", "rz", "cnot")), {}, "does not support the gates ry"),
        (replace(FORTE, status="RETIRED"), {}, "is retired"),
    ],
)
def test_what_the_machine_would_refuse_is_refused_before_the_first_task(pair, machine, options, message):
    session = Session(machine)
    with pytest.raises(ValueError, match=message):
        qm.qmetts(pair, beta=1, device=braket(session), checkpoint="run.jsonl", **options)
    assert not len(session.ledger)
    # The corrected call may use the same file.
    assert qm.qmetts(pair, **SHORT, checkpoint="run.jsonl").samples == 3


def test_a_dry_run_says_when_the_service_does_the_routing(pair):
    assert not qm.estimate_cost(pair, **SHORT, device=braket(Session(FORTE))).notes
    assert "routes these circuits itself" in repr(
        qm.estimate_cost(pair, **SHORT, device=braket(Session(GARNET)))
    )


@pytest.mark.slow
@pytest.mark.parametrize("machine", [GARNET, RIGETTI], ids=lambda machine: machine.vendor)
def test_a_program_set_is_split_to_fit_the_size_of_a_task(pair, machine, monkeypatch):
    """Both the service's limit and ours are scaled down from 5 MB."""
    session = Session(replace(machine, max_programs=20))
    options = {**SHORT, "samples": 40, "device": braket(session, verbatim=True)}
    whole = qm.estimate_cost(pair, **options)
    monkeypatch.setattr(_compiling, "_TASK_BYTES", 16_000)
    session.max_action_bytes = 16_000
    assert qm.estimate_cost(pair, **options).jobs > whole.jobs
    assert qm.qmetts(pair, **options).samples == 40


def test_a_circuit_that_is_larger_than_a_task_is_refused_by_the_dry_run(pair, monkeypatch):
    monkeypatch.setattr(_compiling, "_TASK_BYTES", 60_000)
    with pytest.raises(ValueError, match="the device takes at most"):
        qm.estimate_cost(pair, **SHORT, method=qm.QITE(steps=20), device=braket(Session(RIGETTI)))


def test_results_that_may_not_be_read_are_not_bought_again(pair):
    session = Session(GARNET)
    session.ledger.fates[0], session.denies_results = "failed", True
    options = {**SHORT, "device": braket(session), "checkpoint": "run.jsonl"}
    with pytest.raises(ClientError, match=r"(?s)AccessDenied.*s3:GetObject"):
        qm.qmetts(pair, **options)
    session.denies_results = False
    with pytest.raises(RuntimeError, match="had a circuit that failed"):
        qm.qmetts(pair, **options)
    lost = session.ledger.shots[0] // len(session.ledger[0]["sources"])
    assert qm.qmetts(pair, **options).shots_drawn == sum(session.ledger.shots) - lost


def test_a_cancelled_program_set_keeps_the_circuits_that_ran(pair):
    session = Session(GARNET)
    session.ledger.fates[0], session.ran_before_cancelling = "cancelled", 1
    options = {**SHORT, "device": braket(session), "checkpoint": "run.jsonl"}
    with pytest.raises(RuntimeError, match="cancelled"):
        qm.qmetts(pair, **options)
    assert qm.qmetts(pair, **options).samples == 3
    assert len(session.ledger[1]["sources"]) == len(session.ledger[0]["sources"]) - 1


@pytest.mark.parametrize("machine", [FORTE, RIGETTI], ids=["tasks", "sets"])
def test_results_with_probabilities_alone(pair, machine):
    session = Session(machine)
    session.only_probabilities = True
    assert_reads_bits_in_order(braket(session))
    first = len(session.ledger)
    result = qm.qmetts(pair, **{**SHORT, "samples": 30}, device=braket(session))
    assert (result.unphysical, result.shots_drawn) == (0, sum(session.ledger.shots[first:]))
