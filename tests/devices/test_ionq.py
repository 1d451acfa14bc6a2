import json
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.devices import Awaited, SentCircuit
from qmetts_pl.devices.vendors._ionq._histograms import shots_of
from tests.devices.ionq_server import circuits_of
from tests.devices.plugins import assert_reads_bits_in_order, assert_samples_the_chain
from tests.devices.services import KEY, ionq
from tests.known_values import expected
from tests.oracles import assert_within_errors

pytestmark = pytest.mark.usefixtures("server")


@pytest.mark.parametrize("name", ["ionq.simulator", "ionq.qpu"])
def test_the_chain(server, name):
    options = {"api_key": KEY, **({"backend": "forte-1"} if name == "ionq.qpu" else {})}
    result = assert_samples_the_chain(name, 2, samples=4000, device_options=options)
    assert (result.jobs, result.shots_drawn) == (len(server.ledger), sum(server.ledger.shots))
    assert result.shots_drawn <= 2 * result.circuit_executions


def test_a_machine_gets_each_circuit_once_in_a_job(server):
    assert_samples_the_chain(ionq(), 2, circuits="tapered")
    for job in server.ledger:
        assert len(set(map(json.dumps, circuits_of(job)))) == len(circuits_of(job))


@pytest.mark.parametrize("name", ["ionq.simulator", "ionq.qpu"])
@pytest.mark.parametrize("artifacts", [False, True])
def test_bit_order(server, name, artifacts):
    server.artifacts = artifacts
    assert_reads_bits_in_order(ionq(name, ["c", "a", "spare", "b"]))


def test_results_that_come_only_as_artifacts(server):
    server.artifacts = True
    assert_samples_the_chain(ionq(), 2)


def test_native_gates(server):
    assert_samples_the_chain(ionq(gateset="native"), 2)
    assert {job["input"]["gateset"] for job in server.ledger} == {"native"}


def test_a_circuit_without_gates():
    model = qm.Model(qml.Z(0) + qml.Z(1))
    assert qm.qmetts(model, beta=1, samples=1, burn_in=0, device=ionq())["energy"].mean == 2


def test_batches_are_split_by_gates(server):
    server.max_gates = 300
    with pytest.raises(RuntimeError, match=r"was refused: HTTP 400.*too many gates"):
        qm.qmetts(qm.z2_chain(2), beta=1, mu=2.5, device=ionq(), seed=0)
    result = qm.qmetts(qm.z2_chain(2), beta=1, device=ionq(), limits=qm.DeviceLimits(max_batch_gates=300))
    assert result.samples == 1000


def test_debiasing_warns_before_the_first_job(server, pair):
    # The tests turn our warnings into errors.
    with pytest.raises(qm.QMETTSWarning, match="debiasing"):
        qm.qmetts(pair, beta=1, device=ionq(error_mitigation=None))
    assert not len(server.ledger)


@pytest.mark.parametrize("option", ["sharpen", "dry_run"])
def test_settings_that_give_no_true_shots_are_refused(pair, option):
    with pytest.raises(ValueError, match=option):
        qm.qmetts(pair, beta=1, device=ionq(**{option: True}))


def test_a_missing_backend_is_refused(pair):
    with pytest.raises(ValueError, match="needs the device option backend"):
        qm.qmetts(pair, beta=1, device="ionq.qpu", device_options={"api_key": KEY})


def test_the_users_job_settings_are_sent_but_not_a_noise_seed(server, pair):
    settings = {"noise_model": "forte-1", "noise_seed": 7, "job_name": "mine", "metadata": {"grant": "a"}}
    # The token is then found in the metadata.
    server.ledger.fates[0] = "unanswered"
    assert qm.qmetts(pair, beta=1, samples=5, device=ionq("ionq.simulator", **settings)).jobs == len(
        server.ledger
    )
    for job in server.ledger:
        assert (job["noise"], job["name"], job["metadata"]["grant"]) == ({"model": "forte-1"}, "mine", "a")


def test_a_sweep_stores_no_key(pair):
    qm.sweep(
        pair, beta=1, samples=5, device="ionq.simulator", device_options={"api_key": KEY}, path="sweep.nc"
    )
    assert KEY.encode() not in Path("sweep.nc").read_bytes()


@pytest.mark.parametrize("cap", [300, 3000])
def test_padding_leaves_room_under_a_cap(server, pair, cap):
    result = qm.qmetts(pair, beta=1, mu=2.5, device=ionq(), shot_cap=cap, seed=0)
    assert result.capped
    assert 0.6 * cap <= result.circuit_executions <= sum(server.ledger.shots) <= cap


def test_results_are_paired_by_name_and_not_by_order(server):
    assert_samples_the_chain(ionq(), 2)
    assert server.describe("job-0")["child_job_ids"][-1] == "job-0-0"


def test_children_without_their_names_warn(server, pair):
    server.names_children = False
    with pytest.raises(qm.QMETTSWarning, match="paired by an order that it does not promise"):
        qm.qmetts(pair, beta=1, device=ionq(), seed=0)


def test_a_job_of_an_earlier_release_is_paired_by_order(server, pair, monkeypatch):
    accept, describe = server.ledger.accept, server.describe

    def in_order(job_id):
        found = describe(job_id)
        return {**found, "child_job_ids": found.get("child_job_ids", [])[::-1]}

    monkeypatch.setattr(server.ledger, "accept", lambda job: accept({**job, "metadata": {}}))
    server.describe, server.names_children = in_order, False
    assert_samples_the_chain(ionq(), 2)


@pytest.mark.parametrize("mitigate", [False, True])
@pytest.mark.parametrize("given", [{}, {"symmetry_verification": False}])
def test_symmetry_verification_is_off(server, pair, mitigate, given):
    device = ionq(error_mitigation={"debiasing": False, **given})
    qm.qmetts(pair, beta=1, samples=8, method=qm.BrickworkQITE(), device=device, mitigate=mitigate, seed=0)
    for job in server.ledger:
        assert job["settings"]["error_mitigation"] == {"debiasing": False, "symmetry_verification": False}


def test_symmetry_verification_warns_before_the_first_job(server, pair):
    with pytest.raises(qm.QMETTSWarning, match="symmetry_verification"):
        qm.qmetts(
            pair, beta=1, device=ionq(error_mitigation={"debiasing": False, "symmetry_verification": True})
        )
    assert not len(server.ledger)


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"lost_shots": 1}, "fewer shots"), ({"whole_shots": False}, "not counts of shots")],
)
def test_altered_histograms_warn_and_still_serve(server, pair, fault, message):
    vars(server).update(fault)
    with pytest.warns(qm.QMETTSWarning) as caught:
        result = qm.qmetts(pair, beta=1.0, mu=2.5, device=ionq(), shot_cap=5000, seed=0)
    assert any(message in str(warning.message) for warning in caught)
    assert_within_errors(result, expected("chain2", 1.0, 2.5))


def test_the_shots_that_came_are_used_once_each():
    circuit = SentCircuit((0, 1), [Awaited(0, None, "collapse", 8, None)])
    with pytest.warns(qm.QMETTSWarning, match="fewer shots"):
        rows = shots_of({"0": 4 / 7, "1": 2 / 7, "2": 1 / 7}, circuit, np.random.default_rng(0), exact=False)
    assert rows.tolist() == [[0, 0]] * 4 + [[1, 0]] * 2 + [[0, 1]]


@pytest.mark.parametrize("call", [qm.qmetts, qm.estimate_cost])
@pytest.mark.parametrize("backend", ["aria-1", "aria-2", "harmony"])
def test_a_retired_machine_is_refused(server, pair, call, backend):
    with pytest.raises(ValueError, match=f"{backend} is retired"):
        call(pair, beta=1, device="ionq.qpu", device_options={"api_key": KEY, "backend": backend})
    assert not len(server.ledger)


@pytest.mark.parametrize("call", [qm.qmetts, qm.estimate_cost])
@pytest.mark.parametrize(("name", "qubits", "most"), [("ionq.qpu", 40, 36), ("ionq.simulator", 30, 29)])
def test_too_many_qubits_are_refused(server, call, name, qubits, most):
    with pytest.raises(ValueError, match=f"need {qubits} qubits, .* has {most}"):
        call(qm.z2_chain(qubits), beta=0, samples=1, burn_in=0, bases="z", device=ionq(name, qubits))
    assert not len(server.ledger)


def test_metadata_are_sent_as_text(server, pair):
    qm.qmetts(pair, beta=1, samples=5, device=ionq(metadata={"grant": 7}))
    assert server.ledger[0]["metadata"]["grant"] == "7"


@pytest.mark.parametrize(
    ("change", "objection"),
    [
        ({}, None),
        ({"type": "ionq.multi-circuit.v1"}, "a wrong type"),
        ({"target": "qpu"}, "an unknown field"),
        ({"metadata": {"grant": 7}}, "metadata that are not short strings"),
        (
            {"input": {"qubits": 1, "gateset": "qis", "circuit": [{"gate": "x", "target": 1}]}},
            "a target out of range",
        ),
    ],
)
def test_the_stand_in_is_as_strict_as_the_schema(server, change, objection):
    job = {"type": "ionq.circuit.v1", "backend": "simulator", "shots": 1}
    job["input"] = {"qubits": 1, "gateset": "qis", "circuit": [{"gate": "x", "target": 0}]}
    assert server.objection({**job, **change}) == objection
