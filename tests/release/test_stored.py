"""The release's checkpoints and sweep files resume and extend, and nothing in them is bought again."""

import json

import numpy as np
import pytest

import qmetts_pl as qm
from tests.release import cases
from tests.release.released import (
    ROUNDING,
    assert_repeats,
    assert_repeats_and_extends,
    assert_starts_with,
    copy_of,
    recorded,
)


@pytest.mark.parametrize("name", cases.METERED)
def test_a_stopped_run_resumes_and_then_extends(name):
    released, file = recorded("stored"), copy_of(f"{name}-stopped.jsonl")
    device, stored = cases.Meter(), released[f"{name}-stopped"]
    resumed = cases.METERED[name](device=device, checkpoint=file)
    assert_starts_with(resumed, released[name])
    assert device.sold == resumed.shots_drawn - stored > 0
    longer = cases.METERED[name](device=device, checkpoint=file, samples=3 * resumed.samples)
    assert_starts_with(longer, released[name])
    assert (longer.samples, longer.shots_drawn) == (3 * resumed.samples, stored + device.sold)


@pytest.mark.parametrize("name", cases.METERED)
def test_a_finished_run_buys_nothing_until_it_is_extended(name):
    released, file, device = recorded("stored")[name], copy_of(f"{name}.jsonl"), cases.Meter()
    again = cases.METERED[name](device=device, checkpoint=file)
    assert_repeats(again, released)
    assert device.sold == 0
    longer = cases.METERED[name](device=device, checkpoint=file, samples=3 * again.samples)
    assert_starts_with(longer, released)
    assert longer.samples == 3 * again.samples
    assert device.sold == longer.shots_drawn - again.shots_drawn > 0


def test_a_submission_that_stopped_between_two_jobs_resumes(monkeypatch):
    from qiskit_aer import AerSimulator

    sold, run = [], AerSimulator.run

    def metered(backend, circuits, **options):
        sold.append(options["shots"] * len(circuits))
        return run(backend, circuits, **options)

    monkeypatch.setattr(AerSimulator, "run", metered)
    file, stored = copy_of("remote-stopped.jsonl"), recorded("stored")["remote-stopped"]
    resumed = cases.on_remote(checkpoint=file)
    assert (resumed.samples, resumed.unphysical) == (40, 0)
    assert sum(sold) == resumed.shots_drawn - stored > 0
    longer = cases.on_remote(checkpoint=file, samples=80)
    assert (longer.samples, longer.states[:40]) == (80, resumed.states)
    assert sum(sold) == longer.shots_drawn - stored


@pytest.mark.parametrize("name", cases.WITH_DEFAULTS)
def test_a_checkpoint_keeps_the_defaults_that_it_recorded(name):
    assert_repeats_and_extends(cases.WITH_DEFAULTS[name], name)


@pytest.mark.parametrize("name", cases.SWEEPS)
def test_a_sweep_resumes_and_takes_another_grid(name):
    file, executor = copy_of(f"sweep-{name}.nc"), cases.InTurn()
    before = qm.load(file)
    assert before["status"].values.ravel().tolist() == ["done", *2 * [cases.UNFINISHED[name]]]
    cases.SWEEPS[name](beta=cases.STORED_BETAS, path=file, executor=executor)
    assert executor.tasks == 2
    cases.SWEEPS[name](beta=cases.LATER_BETAS, path=file, executor=executor)
    assert executor.tasks == 3
    after = qm.load(file)
    assert after["beta"].values.tolist() == sorted({*cases.STORED_BETAS, *cases.LATER_BETAS})
    assert (after["status"] == "done").all()
    for variable in before.data_vars:
        assert after[variable].sel(beta=0.5).equals(before[variable].sel(beta=0.5)), variable
    assert json.loads(after.attrs["settings"])["bases"] == "zx"
    np.testing.assert_allclose(after["mean"], recorded("stored")[f"sweep-{name}"], atol=ROUNDING)
