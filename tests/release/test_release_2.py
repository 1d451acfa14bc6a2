"""What release 2 added: its seeded series repeat, its files open whole, and its runs resume."""

import shutil

import numpy as np
import pytest

import qmetts_pl as qm
from tests.devices.services import connect
from tests.release import cases, cases_2
from tests.release.released import (
    FOLDERS,
    ROUNDING,
    assert_repeats,
    assert_repeats_and_extends,
    copy_of,
    recorded,
)

DATA, STORED = FOLDERS[2], recorded("stored", 2)


@pytest.mark.parametrize("name", cases_2.SERIES)
def test_a_seed_gives_the_released_series(name):
    assert_repeats(cases_2.SERIES[name](), recorded("series", 2)[name])


@pytest.mark.parametrize("name", cases_2.IDENTITIES)
def test_a_method_keeps_its_stored_identity(name):
    assert cases_2.identity(name) == recorded("methods", 2)[name]


@pytest.mark.parametrize("name", cases_2.FINISHED)
def test_a_finished_checkpoint_repeats_its_run_and_extends_it(name):
    assert_repeats_and_extends(cases_2.FINISHED[name], name, 2)


@pytest.mark.parametrize("name", cases_2.STOPPED)
def test_a_stopped_run_ends_as_the_released_one_did(name):
    device = cases.Meter()
    resumed = cases_2.STOPPED[name](device=device, checkpoint=copy_of(f"{name}.jsonl", 2))
    assert_repeats(resumed, STORED[name])
    assert device.sold == resumed.shots_drawn - STORED[f"{name}, shots"] > 0


@pytest.mark.slow
def test_a_job_that_was_queued_is_fetched_and_not_bought_again():
    shutil.copytree(DATA / "service", "service")
    device, ledger = connect("ibm")
    result = cases_2.on_ibm(device=device, checkpoint=copy_of("queued.jsonl", 2))
    assert (result.samples, result.unphysical) == (6, 0)
    assert (result.jobs, result.shots_drawn) == (len(ledger), sum(ledger.shots))


def test_a_response_resumes():
    again = cases_2.response(checkpoint=copy_of("response.jsonl", 2))
    np.testing.assert_allclose(again["mean"], STORED["response.nc"]["mean"], atol=ROUNDING)


def test_a_sweep_resumes():
    executor = cases.InTurn()
    data = cases_2.sweep(beta=cases.STORED_BETAS, path=copy_of("sweep.nc", 2), executor=executor)
    assert executor.tasks == 2
    np.testing.assert_allclose(data["mean"], STORED["whole sweep"], atol=ROUNDING)


@pytest.mark.parametrize("name", ["result.nc", "sweep.nc", "response.nc", "thermodynamics.nc"])
def test_a_file_opens_whole_and_saves_again(name):
    qm.save(qm.load(DATA / name), "again.nc")
    for file in (DATA / name, "again.nc"):
        found = cases_2.numbers(qm.load(file))
        for variable, values in STORED[name].items():
            np.testing.assert_array_equal(found[variable], values, err_msg=variable)
