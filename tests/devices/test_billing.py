"""What a run pays where circuits are billed: their number, their cap, and minimum charges."""

import json
from dataclasses import replace

import pytest

import qmetts_pl as qm
from qmetts_pl.cli import main
from tests.devices.ionq_server import circuits_of
from tests.devices.recorder import Recorder
from tests.devices.services import ionq
from tests.oracles import assert_within_errors

POINT = {"beta": 1.0, "mu": 2.5, "seed": 0}


def sent(server):
    return [json.dumps(circuit) for job in server.ledger for circuit in circuits_of(job)]


@pytest.mark.slow
def test_each_distinct_circuit_is_bought_once(server, chain):
    options = {**POINT, "method": qm.BrickworkQITE(), "device": ionq(wires=4), "shot_cap": 20_000}
    cost = qm.estimate_cost(chain, **options)
    result = qm.qmetts(chain, **options, circuit_cap=cost.circuits)
    assert_within_errors(result, qm.exact(chain, beta=1.0, mu=2.5))
    assert len(sent(server)) == len(set(sent(server))) == cost.circuits
    assert (result.submissions, result.capped) == (1, False)
    assert min(job["shots"] for job in server.ledger) >= 10
    assert any(f"each of the {cost.circuits} circuits" in note for note in cost.notes)

    def bill(job):
        return max(1 + len(circuits_of(job)) * max(0.5 + 0.25 * job["shots"], 26), 1500)

    price = cost.price(1, 0.5, 0.25, minimum_per_job=1500, minimum_per_circuit=26)
    assert price == pytest.approx(sum(map(bill, server.ledger)))
    assert cost.price(minimum_per_job=26) == 26 * len(server.ledger)


def test_minimum_charges_of_a_cost_that_was_changed_by_hand(pair):
    cost = replace(
        qm.estimate_cost(pair, **POINT, samples=10, method=qm.ExactITE()), jobs=2, circuits=10, shots=1000
    )
    assert cost.price(per_shot=1, minimum_per_circuit=150) == 1500
    assert cost.price(per_shot=1, minimum_per_job=600) == 1200
    with pytest.raises(ValueError, match="minimum_per_job"):
        cost.price(minimum_per_job=-1)


@pytest.mark.parametrize(("cap", "mitigate"), [(14, False), (30, True)])
def test_a_cap_on_circuits_holds_and_leaves_samples(server, pair, cap, mitigate):
    options = {**POINT, "samples": 200, "burn_in": 2, "device": ionq(), "mitigate": mitigate}
    options |= {"method": qm.BrickworkQITE(), "checkpoint": "run.jsonl"}
    assert "A cap would stop the run" in repr(qm.estimate_cost(pair, **options, circuit_cap=cap))
    for _ in range(2):
        result = qm.qmetts(pair, **options, circuit_cap=cap)
        assert result.capped
        assert 0.6 * cap <= len(sent(server)) <= cap
    assert "cap on shots or circuits" in repr(result)
    assert qm.qmetts(pair, **options, circuit_cap=10 * cap).samples == 200


def test_failed_circuits_count_against_the_cap(server, pair):
    options = {**POINT, "samples": 50, "device": ionq(), "checkpoint": "run.jsonl"}
    cap = qm.estimate_cost(pair, **options).circuits
    server.ledger.fates[0] = "cancelled"
    with pytest.raises(RuntimeError, match="cancelled"):
        qm.qmetts(pair, **options, circuit_cap=cap)
    with pytest.raises(RuntimeError, match=f"circuit_cap = {cap} ran out"):
        qm.qmetts(pair, **options, circuit_cap=cap)
    assert len(sent(server)) == cap


@pytest.mark.parametrize("cap", [20, 60, 150])
def test_the_cap_holds_on_a_simulator(chain, cap):
    device = Recorder(4)
    result = qm.qmetts(chain, **POINT, method=qm.ExactITE(), circuits="state", device=device, circuit_cap=cap)
    assert result.samples
    assert sum(map(len, device.batches)) <= cap


def test_a_cap_that_buys_no_sample_is_refused(server, chain):
    with pytest.raises(ValueError, match=r"circuit_cap = 5 is too small.*take 14 circuits"):
        qm.qmetts(chain, **POINT, device=ionq(wires=7), circuit_cap=5)
    assert not len(server.ledger)


def test_the_command_line_takes_the_cap(capsys):
    main(
        [
            "run",
            "--sites",
            "2",
            "--beta",
            "1",
            "--device",
            "ionq.qpu",
            "--circuit-cap",
            "14",
            "--dry-run",
            "--json",
        ]
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["circuits"] <= 14
    assert not any(name.startswith("_") for name in printed)
