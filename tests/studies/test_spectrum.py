import numpy as np
import pennylane as qml
import pytest
import scipy.integrate

import qmetts_pl as qm
from qmetts_pl.ite import task_of
from qmetts_pl.models import theory_of
from qmetts_pl.studies.realtime._couplings import Couplings
from qmetts_pl.studies.realtime._experiment import read_kick
from qmetts_pl.studies.realtime._transform import Transform
from tests.studies.dense import physical
from tests.studies.kicked import KICKED

GRIDS = {
    "even": 0.5 * np.arange(40),
    "alternating": np.cumsum([0, *[0.1, 1.4] * 13]),
    "late": np.arange(1.25, 19.5, 0.25),
    "geometric": np.geomspace(0.05, 10, 35),
    "shuffled": np.random.default_rng(0).uniform(0, 15, 50),
    "too wide": 2.5 * np.arange(12),
}


def integrated(function, last, frequencies):
    """The definition, on a grid far finer than any line."""
    times = np.linspace(0, last, 4001)
    windowed = function(times) * np.cos(np.pi * times / 2 / last) ** 2
    return -scipy.integrate.simpson(windowed * np.sin(np.outer(frequencies, times)), x=times)


def test_the_spectrum_peaks_at_the_gap():
    options = {"kick": qml.X(0), "observables": {"x": qml.X(0)}, "seed": 0, "method": qm.ExactITE()}
    data = qm.response(qm.Model(1.5 * qml.Z(0)), beta=1, times=np.arange(0, 6, 0.6), **options).squeeze()
    assert data["spectrum"].idxmax() == pytest.approx(3, abs=0.1)
    # G = -2 tanh(βε) sin 2εt, and the window's mean is 1/2.
    assert data["spectrum_exact"].max() == pytest.approx(np.tanh(1.5) * 5.4 / 2, rel=0.02)
    assert (abs(data["spectrum"] - data["spectrum_exact"]) <= 4 * data["spectrum_error"] + 1e-9).all()


def test_the_spectrums_error_allows_for_the_correlation_between_times():
    """Without shot noise, G(t) of one spin is a fixed curve times one random number."""
    options = {"kick": qml.X(0), "observables": {"x": qml.X(0)}, "shots": None, "seed": 0}
    data = qm.response(qm.Model(qml.Z(0)), beta=0.5, times=np.arange(1, 9) / 2, **options).squeeze()
    relative = (data["error"] / abs(data["mean"])).values[0]
    np.testing.assert_allclose(data["spectrum_error"], relative * abs(data["spectrum"]), atol=1e-8)


@pytest.mark.parametrize(("observable", "wave"), [(qml.X, np.sin), (qml.Y, lambda x: -np.cos(x))])
@pytest.mark.parametrize("grid", GRIDS)
def test_no_grid_gives_a_false_line(grid, observable, wave):
    options = {"kick": qml.X(0), "observables": {"a": observable(0)}, "method": qm.ExactITE(), "seed": 0}
    data = qm.response(qm.Model(qml.Z(0)), beta=1, times=GRIDS[grid], samples=300, **options).squeeze()
    known = integrated(lambda t: -2 * np.tanh(1) * wave(2 * t), GRIDS[grid].max(), data["frequency"])
    np.testing.assert_allclose(data["spectrum_exact"], known, atol=1e-3)
    assert not (abs(data["spectrum"] - known) > 4.5 * data["spectrum_error"] + 0.03 * abs(known).max()).any()
    if grid == "too wide":
        # The line at 2 folds back to 2π/2.5 - 2.
        assert data["spectrum"].sel(frequency=0.51, method="nearest").isnull()
        legend = qm.plot_spectrum(data, "a").get_legend_handles_labels()[1]
        assert "not resolved: add times" in legend
    elif observable is qml.X:
        assert data["spectrum"].notnull().all()
    if (grid, observable) == ("alternating", qml.X):
        assert data["spectrum_exact"].interp(frequency=2.1577) == pytest.approx(3.83, abs=0.05)


@pytest.mark.parametrize("name", KICKED)
def test_the_couplings_alone_tell_which_frequencies_are_resolved(name):
    """As for a model that is too large to diagonalize."""
    model, mu, kick = KICKED[name]()
    strings = read_kick(theory_of(model), kick)
    couplings = Couplings(task_of(qm.ITEProblem(model, beta=1, mu=mu)), strings)
    generator, operator = physical(model, mu, kick)
    levels, vectors = np.linalg.eigh(generator)
    chances = np.exp(-levels) / np.exp(-levels).sum()
    weights = (2 * chances[:, None] * abs(vectors.conj().T @ operator @ vectors) ** 2).ravel()

    def response(times):
        return np.sin(np.outer(times, np.subtract.outer(levels, levels))) @ weights

    for grid, times in GRIDS.items():
        times = times * 2.5 / couplings.bandwidth
        transform, wide = Transform(times), np.linspace(0, couplings.bandwidth, 100)
        known, peak = np.split(integrated(response, times.max(), [*transform.frequencies, *wide]), [-100])
        rules = transform.rules(couplings.bandwidth, couplings.odd_in_time([strings]))
        for rule in rules:
            assert abs(rule.weights @ response(times) - known)[rule.resolved].max() < 0.05 * abs(peak).max()
        share = np.mean(np.any([rule.resolved for rule in rules], axis=0))
        if grid == "too wide":
            assert share < 0.1
        elif grid == "even" or couplings.odd_in_time([strings]):
            assert share > 0.9, grid


def test_a_large_model_has_no_spectrum_from_times_that_are_too_far_apart():
    model, x = qm.Model(qml.sum(*map(qml.Z, range(11)))), qml.X(0)
    options = {"beta": 1, "kick": x, "observables": {"x": x}, "method": qm.ExactITE(), "seed": 0}
    data = qm.response(model, times=GRIDS["too wide"], samples=20, shots=5, **options).squeeze()
    assert data["spectrum"].sel(frequency=slice(0.1, None)).isnull().all()
