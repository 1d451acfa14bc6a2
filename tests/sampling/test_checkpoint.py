import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import get_args

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.devices import Entry
from qmetts_pl.sampling.checkpoint._checkpoint import Checkpoint
from tests.devices.recorder import Recorder
from tests.devices.services import connect
from tests.oracles import assert_same_run

ROOT, FILE = Path(__file__).parents[2], Path("run.jsonl")
OPTIONS = {"beta": 1.0, "mu": 2.5, "samples": 300, "seed": 3, "method": qm.ExactITE()}
# A run then has enough submissions to stop between.
OPTIONS["limits"] = qm.DeviceLimits(max_circuits=6)
CHILD = """
import os, resource, signal, sys
import qmetts_pl as qm
from tests.devices.recorder import Recorder
from tests.devices.services import connect

def before(batch):
    if batch == {batch}:
        {fault}

device = Recorder(3, before)
try:
    qm.qmetts(qm.z2_chain(2), beta=1, mu=2.5, samples=300, seed=3, method=qm.ExactITE(),
              limits=qm.DeviceLimits(max_circuits=6), device=device, checkpoint="run.jsonl")
finally:
    print(device.total)
"""


def run(device=None, **changes):
    return qm.qmetts(
        qm.z2_chain(2), **{**OPTIONS, "device": device or Recorder(3), "checkpoint": FILE, **changes}
    )


def child(fault, batch=2):
    command = [sys.executable, "-c", CHILD.format(fault=fault, batch=batch)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, env={**os.environ, "PYTHONPATH": str(ROOT)}, text=True, **pipes)


def assert_resumes_after(batches, **changes):
    whole, rest = Recorder(3), Recorder(3)
    assert_same_run(run(whole, checkpoint=None, **changes), run(rest, **changes))
    assert rest.shots_sent == whole.shots_sent[batches:]


def fail_at(batch, error):
    def before(number):
        if number == batch:
            raise error

    return Recorder(3, before)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_held_file_is_refused_and_resumes_once_its_holder_is_killed(number):
    with child(
        "signal.signal(signal.SIGINT, signal.default_int_handler); print('held', flush=True); input()"
    ) as process:
        assert process.stdout.readline() == "held\n"
        before = FILE.read_bytes()
        with pytest.raises(RuntimeError, match="in use by another run"):
            run()
        assert FILE.read_bytes() == before
        process.send_signal(number)
        assert process.wait(60) == -number
    assert_resumes_after(2)


@pytest.mark.slow
def test_a_full_disk_stops_the_run_before_it_pays():
    with child(
        "resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize('run.jsonl'),) * 2)", batch=0
    ) as process:
        bought, errors = process.communicate(timeout=120)
    assert "OSError" in errors
    records = Checkpoint(FILE).entries
    assert int(bought) == sum(shots.bought for record in records for shots in record.shots) > 0
    assert_resumes_after(len(records))


@pytest.mark.parametrize("error", [RuntimeError("job failed"), TimeoutError("job timed out")])
@pytest.mark.parametrize(
    ("batch", "changes"), [(0, {}), (1, {"chains": 3}), (2, {"samples": 12}), (2, {"shot_cap": 900})]
)
def test_a_failed_job_loses_nothing(error, batch, changes):
    with pytest.raises(type(error), match="resumes from the checkpoint"):
        run(fail_at(batch, error), **changes)
    assert_resumes_after(batch, **changes)


@pytest.mark.parametrize("whole_record", [False, True])
def test_a_kill_in_the_middle_of_a_write(whole_record):
    with pytest.raises(RuntimeError):
        run(fail_at(1, RuntimeError()))
    waiting = FILE.read_bytes()
    run()
    record, start = FILE.read_bytes().splitlines(keepends=True)[3], len(waiting.rstrip(b" "))
    written = record if whole_record else record[:50]
    FILE.write_bytes(waiting[:start] + written + waiting[start + len(written) :])
    assert_resumes_after(1 + whole_record)


def test_a_finished_run_buys_nothing_and_can_be_extended():
    first, again, more = run(seed=None), Recorder(3), Recorder(3)
    assert_same_run(first, run(again, seed=None))
    assert not again.batches
    longer = run(more, seed=None, samples=600)
    np.testing.assert_array_equal(longer["energy"].series[:300], first["energy"].series)
    assert longer.shots_drawn == first.shots_drawn + more.total < 1.5 * longer.circuit_executions


@pytest.mark.parametrize(
    "change",
    [
        {"beta": 1.1},
        {"mu": 0},
        {"seed": 4},
        {"shots": 2},
        {"method": None},
        {"postselect": True},
        {"device": "default.qubit"},
    ],
)
def test_other_settings_are_refused(change):
    run()
    before = FILE.read_bytes()
    with pytest.raises(ValueError, match=f"differs in {next(iter(change))}"):
        run(**change)
    with pytest.raises(ValueError, match="differs in model"):
        qm.qmetts(qm.z2_chain(2, mass=0.02), **OPTIONS, checkpoint=FILE)
    assert FILE.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-30], "damaged"),
        (lambda data: b"".join(data.splitlines(keepends=True)[:-1]), "damaged"),
        (lambda data: data[:-40] + bytes([data[-40] ^ 1]) + data[-39:], "checksum"),
        (lambda data: data + b"more", "damaged"),
        (lambda data: data.replace(b"\n", b"\r\n"), "damaged"),
        (lambda data: data.replace(b'"version": 3', b'"version": 4'), "newer qmetts-pl"),
        (lambda data: b"my notes", "not a qmetts-pl checkpoint"),
    ],
)
def test_a_damaged_file_is_refused_and_left_alone(damage, message):
    run()
    FILE.write_bytes(damaged := damage(FILE.read_bytes()))
    with pytest.raises(ValueError, match=message):
        run()
    assert FILE.read_bytes() == damaged


class Shortened:
    def __init__(self, share):
        self._share = share

    def evolve(self, problem, state):
        return problem.from_vector(state, problem.vector(state) + self._share * problem.target(state))


def test_private_settings_and_added_noise_count_as_settings():
    def noisy(rate):
        return qml.noise.insert(qml.device("default.mixed", wires=3), qml.BitFlip, rate, position="end")

    run(noisy(0.01), method=Shortened(1), samples=5)
    assert run(noisy(0.01), method=Shortened(1), samples=5).samples == 5
    with pytest.raises(ValueError, match="differs in method"):
        run(noisy(0.01), method=Shortened(2))
    for device in (noisy(0.02), qml.device("default.mixed", wires=3)):
        with pytest.raises(ValueError, match="differs in device"):
            run(device, method=Shortened(1))


def test_the_file_is_plain_json():
    result = run()
    head, settings, *records = map(json.loads, FILE.read_text().splitlines())
    assert head["version"] == 3
    assert settings["data"]["model"]["logical_x"] == ["X0 Z1", "X2"]
    assert (
        sum(circuit["bought"] for record in records for circuit in record["data"]["circuits"])
        == result.shots_drawn
    )


def test_format_1_resumes():
    shutil.copy(ROOT / "tests/data/checkpoint-1.jsonl", FILE)
    device = Recorder(3)
    result = qm.qmetts(qm.z2_chain(2), beta=1, mu=2.5, samples=40, device=device, checkpoint=FILE)
    assert not device.batches
    assert_same_run(result, qm.load(ROOT / "tests/data/result-1.nc"))


def test_format_1_becomes_format_3_when_it_is_extended():
    shutil.copy(ROOT / "tests/data/checkpoint-1.jsonl", FILE)
    before = FILE.read_text().splitlines()
    qm.qmetts(qm.z2_chain(2), beta=1, mu=2.5, samples=80, device=Recorder(3), checkpoint=FILE)
    after = FILE.read_text().splitlines()
    assert (json.loads(after[0])["version"], after[1 : len(before)]) == (3, before[1:])


def test_format_2_resumes():
    shutil.copy(ROOT / "tests/data/checkpoint-2.jsonl", FILE)
    assert {type(entry) for entry in Checkpoint(FILE).entries} == set(get_args(Entry))
    device, ledger = connect("ibm")
    options = {"beta": 1, "samples": 4, "burn_in": 0, "observables": "energy", "checkpoint": FILE}
    result = qm.qmetts(qm.z2_chain(2), **options, device=device, mitigate=True)
    assert (len(ledger), result.jobs, result.shots_drawn) == (0, 4, 416)
    with pytest.raises(ValueError, match="differs in mitigate"):
        qm.qmetts(qm.z2_chain(2), **options, device=device)


class Borrowed:
    def evolve(self, problem, state):
        return qm.ProbabilisticITE(steps=1).evolve(problem, state)


def run_of_format_3(**more):
    """It has a witness, tickets with checks, and rejections by name."""
    device, ledger = connect("ibm")
    options = {
        "beta": 0.5,
        "samples": 4,
        "burn_in": 0,
        "observables": "chiral_condensate",
        "checkpoint": FILE,
    }
    model = qm.z2_chain(2).with_number(0)
    return qm.qmetts(model, **options, method=Borrowed(), circuits="tapered", device=device, **more), ledger


def test_format_3_resumes():
    shutil.copy(ROOT / "tests/data/checkpoint-3.jsonl", FILE)
    assert Checkpoint(FILE).witness
    result, ledger = run_of_format_3()
    assert (len(ledger), result.samples, result.shots_drawn, result.rejections) == (
        0,
        4,
        321,
        {"ancilla": 9, "sector": 1},
    )
