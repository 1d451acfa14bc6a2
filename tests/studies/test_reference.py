"""Purification in the place of exact values: in summaries, sweeps, plots and the command line."""

import itertools
import json
from types import SimpleNamespace

import numpy as np
import pennylane as qml
import pytest
from matplotlib.figure import Figure

import qmetts_pl as qm
from qmetts_pl.analysis.purifying import _purification, _refining
from qmetts_pl.cli import _commands, main
from qmetts_pl.studies import _reference, _sweep
from qmetts_pl.studies.plots import _references
from tests import free_fermions

pytestmark = pytest.mark.filterwarnings("ignore::qmetts_pl.QMETTSWarning")

SITES, BETAS, MUS = 14, [0.1, 0.2], [0.0, 2.0]
CHAIN = qm.z2_chain(SITES, g=0.0)
PROFILE = {"z": [qml.Z(f"s{n}") for n in range(1, SITES + 1)]}
OPTIONS = {"samples": 4, "burn_in": 0, "shots": None, "seed": 0}
GRID = {"beta": BETAS, "mu": MUS, "observables": ["energy", "number_density", PROFILE], **OPTIONS}
FLAGS = [
    "--sites",
    "14",
    "--g",
    "0",
    "--beta",
    "0.2",
    "--mu",
    "2",
    "--samples",
    "4",
    "--burn-in",
    "0",
    "--shots",
    "none",
    "--seed",
    "0",
    "--quiet",
]


def truth(name, beta, mu):
    return np.asarray(free_fermions.thermal_values(SITES, beta, mu)[name])


def line(ax, label="purification"):
    return next((each.get_ydata() for each in ax.lines if each.get_label() == label), None)


def axes():
    return Figure().add_subplot()


@pytest.fixture
def durations(monkeypatch):
    """Sets the time that a run seems to take. For purification, a millisecond is a clock's tick."""

    def clock(tick):
        return SimpleNamespace(monotonic=itertools.count(0.0, tick).__next__)

    def pretend(seconds):
        own = clock(1e-3)
        for module, time in (
            (_sweep, clock(seconds)),
            (_commands, clock(seconds)),
            (_refining, own),
            (_purification, own),
        ):
            monkeypatch.setattr(module, "time", time)
        _references._purified.cache_clear()

    return pretend


@pytest.fixture(scope="module")
def bare():
    return qm.sweep(CHAIN, **GRID, purify=False)


def test_a_sweep_purifies_unasked_only_within_the_time_of_its_runs(durations, bare):
    assert bare["purification"].isnull().all()
    durations(1e-4)
    assert qm.sweep(CHAIN, **{**GRID, "mu": 2.0})["purification"].isnull().all()
    durations(100.0)
    data = qm.sweep(CHAIN, **{**GRID, "mu": 2.0}).sel(mu=2.0)
    assert data["exact"].isnull().all()
    energy = data.sel(observable="energy")
    missed = abs(energy["purification"] - [truth("energy", beta, 2.0) for beta in BETAS])
    assert (missed <= 3 * energy["purification_error"]).all()
    assert (energy["purification_error"] < 1e-3).all()


def test_a_finished_sweep_gains_the_values_on_request_and_keeps_them(bare, monkeypatch):
    qm.save(bare, "sweep.nc")
    monkeypatch.setattr(_sweep, "_run_point", None)
    data = qm.sweep(CHAIN, **GRID, path="sweep.nc", purify=True)
    assert data["mean"].equals(bare["mean"])
    assert qm.load("sweep.nc")["purification"].equals(data["purification"])
    monkeypatch.setattr(_reference, "purification", None)
    assert qm.sweep(CHAIN, **GRID, path="sweep.nc", purify=True)["purification"].equals(data["purification"])
    ax = qm.plot_curve(data.sel(mu=2.0), "energy", ax=axes(), purify=False)
    np.testing.assert_allclose(line(ax), [truth("energy", beta, 2.0) for beta in BETAS], atol=1e-4)


def test_a_small_model_keeps_its_exact_values():
    data = qm.sweep(qm.z2_chain(2), beta=BETAS, mu=MUS, **OPTIONS, purify=True)
    assert data["exact"].notnull().all()
    assert data["purification"].isnull().all()
    assert qm.plot_curve(data, "energy", ax=axes(), purify=True).get_title() == "lines are exact"
    with pytest.raises(ValueError, match='give quantity="exact"'):
        qm.plot_map(data, "energy", quantity="purification")


def test_a_model_off_the_line_is_refused_before_it_is_sampled():
    with pytest.raises(ValueError, match="lies on a line"):
        qm.sweep(qm.z2_lattice((3, 3, 3)), beta=1.0, purify=True)


def test_the_plots_of_a_sweep_name_their_lines(bare, durations, monkeypatch):
    durations(0.0)
    monkeypatch.setattr(_references, "_SAMPLE_SECONDS", 1e-9)
    assert line(qm.plot_curve(bare.sel(mu=2.0), "energy", ax=axes())) is None
    assert qm.plot_curve(bare, "energy", ax=axes(), purify=True).get_title() == "lines are from purification"
    ax = qm.plot_profile(bare.sel(beta=0.2, mu=2.0), "z", ax=axes(), purify=True)
    np.testing.assert_allclose(line(ax), truth("z", 0.2, 2.0), atol=1e-5)
    mesh = qm.plot_map(bare, "energy", quantity="purification", ax=axes()).collections[0].get_array()
    np.testing.assert_allclose(mesh, [[truth("energy", b, mu) for mu in MUS] for b in BETAS[::-1]], atol=1e-4)
    assert bare["purification"].isnull().all()


def test_the_equation_of_state_gets_its_line_from_log_z(bare):
    state = qm.thermodynamics(bare).sel(mu=2.0)
    log_z = np.array([truth("log_partition", beta, 2.0) for beta in BETAS])
    generator = np.array([truth("energy", beta, 2.0) - truth("z", beta, 2.0).sum() for beta in BETAS])
    expected = {
        "log_partition": log_z,
        "entropy": log_z + BETAS * generator,
        "grand_potential": -log_z / BETAS,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(
            line(qm.plot_curve(state, name, ax=axes(), purify=True)), values, atol=1e-4
        )


def test_a_run_is_summarized_and_drawn_beside_it(durations, monkeypatch):
    point = {"beta": 0.2, "mu": 2.0, "observables": PROFILE}
    result = qm.qmetts(CHAIN, **point, **OPTIONS)
    assert "purification" in result.summary(qm.purification(CHAIN, **point)).splitlines()[1].split()
    durations(0.0)
    monkeypatch.setattr(_references, "_SAMPLE_SECONDS", 1.0)
    np.testing.assert_allclose(line(qm.plot_profile(result, "z", ax=axes())), truth("z", 0.2, 2.0), atol=1e-5)
    assert line(qm.plot_profile(result, "z", ax=axes(), purify=False)) is None


@pytest.mark.parametrize(
    ("flag", "seconds", "shown"),
    [("", 100.0, True), ("", 1e-4, False), ("--purify", 1e-4, True), ("--no-purify", 100.0, False)],
)
def test_the_command_line(capsys, durations, flag, seconds, shown):
    durations(seconds)
    assert main(["run", *FLAGS, "--json", *flag.split()]) == 0
    energy = json.loads(capsys.readouterr().out)["observables"]["energy"]
    assert energy["exact"] is None
    assert energy["purification"] == (pytest.approx(truth("energy", 0.2, 2.0), abs=1e-4) if shown else None)


def test_a_sweeps_table_names_the_column_and_its_file_is_drawn(capsys):
    assert main(["sweep", *FLAGS, "--purify", "--observables", "energy", "-o", "sweep.nc"]) == 0
    heading, energy = (row.split() for row in capsys.readouterr().out.splitlines()[:2])
    assert "purification" in heading
    assert f"{truth('energy', 0.2, 2.0):.4f}"[:5] in " ".join(energy[-4:])
    assert main(["plot", "sweep.nc", "--no-purify"]) == 0


def test_an_interrupted_purification_loses_no_run(capsys, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(_reference, "purification", interrupt)
    assert main(["run", *FLAGS, "--purify", "-o", "run.nc"]) == 130
    assert capsys.readouterr().out == f"{qm.load('run.nc')}\n"
