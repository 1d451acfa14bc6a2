"""Writes tests/data/release-2, with the package as it was released at commit 962a40e.

Copy this folder into a checkout of that commit, and run `python -m tests.release.record_2` there.
"""

import time
import warnings
from contextlib import chdir, suppress
from unittest.mock import patch

import qmetts_pl as qm
from tests.devices.services import connect
from tests.release import cases, cases_2
from tests.release.record import record_interface, stored_shots, write
from tests.release.released import FOLDERS, outline


def record_checkpoints():
    for name, run in cases_2.FINISHED.items():
        yield name, outline(run(seed=1, checkpoint=f"{name}.jsonl"))
    for name, run in cases_2.STOPPED.items():
        yield name, outline(run(device=cases.Meter()))
        with suppress(ConnectionError):
            run(device=cases.Meter(batches=1), checkpoint=f"{name}.jsonl")
        yield f"{name}, shots", stored_shots(FOLDERS[2] / f"{name}.jsonl")
    device, ledger = connect("ibm")
    ledger.fates[1] = "queued"
    with patch.object(time, "sleep", side_effect=KeyboardInterrupt), suppress(KeyboardInterrupt):
        cases_2.on_ibm(device=device, seed=1, checkpoint="queued.jsonl")
    ledger.waiting.unlink()


def record_files():
    cases_2.sweep(beta=cases.STORED_BETAS, seed=1, path="sweep.nc", executor=cases.InTurn(healthy=1))
    yield "whole sweep", cases_2.sweep(beta=cases.STORED_BETAS, seed=1)["mean"].values.tolist()
    qm.save(cases_2.result(), "result.nc")
    qm.save(cases_2.response(seed=1, checkpoint="response.jsonl"), "response.nc")
    curve = qm.sweep(qm.z2_chain(2), beta=[0.25, 0.5, 1.0], samples=30, seed=1)
    qm.save(qm.thermodynamics(curve), "thermodynamics.nc")
    for name in ("sweep.nc", "result.nc", "response.nc", "thermodynamics.nc"):
        yield name, cases_2.numbers(qm.load(name))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qm.QMETTSWarning)
    FOLDERS[2].mkdir()
    record_interface(2)
    write("methods", {name: cases_2.identity(name) for name in cases_2.IDENTITIES}, 2)
    write("series", {name: outline(run()) for name, run in cases_2.SERIES.items()}, 2)
    with chdir(FOLDERS[2]):
        write("stored", dict([*record_checkpoints(), *record_files()]), 2)
    for lock in FOLDERS[2].glob("*.lock"):
        lock.unlink()
