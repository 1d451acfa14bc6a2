"""With mitigation, repeated gates reach each vendor's machine, on the qubits whose readout is calibrated."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pennylane as qml
import pytest
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeLimaV2, FakeManilaV2

import qmetts_pl as qm
from tests.devices.braket_session import FORTE, GARNET, POOR_QUBIT, RIGETTI, Session, gates_of
from tests.devices.ibm_service import Service, params_of
from tests.devices.ionq_server import circuits_of
from tests.devices.recorder import Recorder
from tests.devices.services import braket, ibm, ionq

pytestmark = pytest.mark.usefixtures("seeded_braket")
#: Both scales start from one state, so they send the same circuits.
SHORT = {"beta": 1.0, "bases": "z", "burn_in": 0, "samples": 4, "observables": "energy", "seed": 0}
BRICKWORK = {"beta": 0.3, "mu": 2.5, "burn_in": 0, "samples": 2, "observables": "energy", "seed": 0}


def mitigate(device, model=None, **options):
    return qm.qmetts(model or qm.z2_chain(2), **{**SHORT, **options}, device=device, mitigate=True)


def assert_tripled(circuits):
    """Each circuit is (its two-qubit gates, the qubits that it reads)."""
    assert len({tuple(read) for _, read in circuits}) == 1
    counts = {frozenset(Counter(map(frozenset, pairs)).items()) for pairs, _ in circuits if pairs}
    longest = max(counts, key=lambda gates: sum(n for _, n in gates))
    assert frozenset((pair, n / 3) for pair, n in longest) in counts
    assert any(not pairs for pairs, _ in circuits), "the calibration"


def of_qiskit(circuit):
    gates = [(gate, [circuit.find_bit(qubit).index for qubit in gate.qubits]) for gate in circuit.data]
    read = {
        circuit.find_bit(gate.clbits[0]).index: qubits[0] for gate, qubits in gates if gate.name == "measure"
    }
    pairs = [qubits for gate, qubits in gates if len(qubits) == 2 and gate.name != "barrier"]
    return pairs, [read[bit] for bit in sorted(read)]


def sent_to(service, first=0):
    return [of_qiskit(pub[0]) for job in list(service.ledger)[first:] for pub in params_of(job)["pubs"]]


def of_braket(session):
    programs = [gates_of(source) for task in session.ledger for source in task["sources"]]
    return [
        (
            [qubits for _, _, qubits in gates if len(qubits) == 2],
            sorted({q for _, _, qubits in gates for q in qubits}),
        )
        for gates in programs
    ]


@pytest.mark.parametrize("machine", [None, pytest.param(FakeManilaV2, marks=pytest.mark.slow)])
def test_aer(monkeypatch, machine):
    sent, run = [], AerSimulator.run
    monkeypatch.setattr(
        AerSimulator, "run", lambda self, batch, **kw: sent.extend(batch) or run(self, batch, **kw)
    )
    backend = {"backend": AerSimulator.from_backend(machine())} if machine else {}
    mitigate(qml.device("qiskit.aer", wires=3, optimization_level=3, **backend), max_redraws=1000)
    assert_tripled(list(map(of_qiskit, sent)))


@pytest.mark.parametrize("twirling", [{}, {"enable_gates": False}])
def test_ibm_twirls_unless_told_not_to(twirling):
    service = Service(FakeManilaV2())
    assert mitigate(ibm(service, optimization_level=3, twirling=twirling), postselect=True).unphysical == 0
    assert_tripled(sent_to(service))
    for job in service.ledger:
        assert params_of(job)["options"]["twirling"]["enable_gates"] is not bool(twirling)


@pytest.mark.slow
def test_ibm_on_a_machine_that_has_no_line_long_enough():
    service = Service(FakeLimaV2())
    assert mitigate(ibm(service, 5), qm.z2_chain(3), postselect=True).discarded == 0
    assert_tripled(sent_to(service))


def test_ionq(server):
    assert mitigate(ionq(), postselect=True).discarded == 0
    assert {job["input"]["gateset"] for job in server.ledger} == {"native"}
    circuits = [circuit for job in server.ledger for circuit in circuits_of(job)]
    assert_tripled([([gate["targets"] for gate in gates if gate["gate"] == "zz"], ()) for gates in circuits])


@pytest.mark.parametrize(
    "machine", [FORTE, *(pytest.param(m, marks=pytest.mark.slow) for m in (GARNET, RIGETTI))]
)
def test_braket(machine):
    session = Session(machine)
    assert mitigate(braket(session), postselect=True).discarded == 0
    assert all("#pragma braket verbatim" in source for task in session.ledger for source in task["sources"])
    assert_tripled(of_braket(session))


def test_what_cannot_be_protected_is_refused_before_the_first_job(server):
    session, service = Session(replace(RIGETTI, native=("rx", "rz", "iswap"))), Service(FakeManilaV2())
    recorder = Recorder(3)
    unknown = type("Machine", (qml.devices.NullQubit,), {"__module__": "pennylane_elsewhere"})(wires=3)
    for device in (
        braket(session),
        ionq("ionq.simulator", noise_model="aria-1"),
        qml.transforms.cancel_inverses(ibm(service)),
        qml.transforms.cancel_inverses(recorder),
        unknown,
    ):
        with pytest.raises(ValueError, match="needs every repeated gate to reach the machine"):
            mitigate(device)
    assert not len(server.ledger)
    assert not recorder.batches


@pytest.mark.parametrize("options", [{"mitigate": True}, {"method": qm.QITE(steps=2, measured=100)}])
def test_a_later_circuit_that_is_too_long_is_refused_before_the_first_job(pair, options):
    device, limits = Recorder(3), qm.DeviceLimits(max_gates=12)
    with pytest.raises(ValueError, match="the device takes at most"):
        qm.qmetts(pair, beta=1, samples=4, device=device, limits=limits, **options)
    assert not device.batches


@pytest.mark.slow
def test_brickwork_keeps_one_line_of_ibms_qubits_though_the_calibration_changes():
    chain, service = qm.z2_chain(4), Service(FakeGuadalupeV2())
    options = {**BRICKWORK, "method": qm.BrickworkQITE(tol=1e-3), "checkpoint": "run.jsonl"}
    cost = qm.estimate_cost(chain, **options, device=ibm(service, 4))
    assert cost.two_qubit_gates <= qm.estimate_cost(chain, **options).two_qubit_gates
    qm.qmetts(chain, **options, device=ibm(service, 4))
    ((line,), jobs) = {tuple(read) for _, read in sent_to(service)}, len(service.ledger)
    for measured in service.client.properties["qubits"][line[1]]:
        if measured["name"] == "readout_error":
            measured["value"] = 0.3
    qm.qmetts(chain, **{**options, "samples": 6}, device=ibm(service, 4))
    for pairs, read in (later := sent_to(service, jobs)):
        assert tuple(read) == line
        assert set(map(frozenset, pairs)) <= set(map(frozenset, pairwise(line)))
    assert later
    jobs = len(service.ledger)
    qm.qmetts(chain, **{**options, "checkpoint": None}, device=ibm(service, 4))
    assert all(line[1] not in read for _, read in sent_to(service, jobs))


@pytest.mark.slow
def test_brickwork_goes_onto_a_good_line_on_braket():
    chain, session = qm.z2_chain(4), Session(GARNET)
    options = {**BRICKWORK, "method": qm.BrickworkQITE(tol=1e-3)}
    qm.qmetts(chain, **options, device=braket(session, 4))
    (qubits,) = {tuple(read) for _, read in of_braket(session)}
    assert POOR_QUBIT not in qubits
    on_the_machine = qm.estimate_cost(chain, **options, device=braket(session, 4))
    assert (on_the_machine.two_qubit_gates, on_the_machine.notes) == (
        qm.estimate_cost(chain, **options).two_qubit_gates,
        (),
    )
