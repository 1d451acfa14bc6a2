"""Runs of the shape that a machine is given: many chains of a few samples, burnt in on the simulator."""

import numpy as np
import pytest

import qmetts_pl as qm
from tests.devices.recorder import Recorder
from tests.sampling.hard_models import two_qubits

LOADED = {"method": qm.ExactITE(), "circuits": "state", "burn_in_on": "simulator"}
POINT = {"beta": 1.0, "mu": 2.5}


@pytest.fixture(params=["small", "large"])
def _either_size(request, monkeypatch):
    """A large model has no transition matrix to be judged by."""
    if request.param == "large":
        monkeypatch.setattr("qmetts_pl.states._dense._DENSE", 1)


@pytest.mark.slow
@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize(
    ("_either_size", "chains"), [("small", 250), ("large", 100)], indirect=["_either_size"]
)
def test_error_bars_cover_and_a_healthy_run_is_not_flagged(pair, chains):
    right, runs = qm.exact(pair, **POINT), 100
    results = [qm.qmetts(pair, **POINT, chains=chains, seed=seed, **LOADED) for seed in range(runs)]
    for name in ("energy", "number_density"):
        scores = np.array([abs(result[name].mean - right[name]) / result[name].error for result in results])
        for width, share in ((1, 0.6827), (2, 0.9545)):
            assert abs(np.mean(scores < width) - share) < 3.5 * np.sqrt(share * (1 - share) / runs)
    assert sum(any(found.flags for found in result.values()) for result in results) <= 2


@pytest.mark.usefixtures("_either_size")
def test_too_short_a_burn_in_is_flagged(chain):
    result = qm.qmetts(chain, **POINT, chains=250, burn_in=0, initial="1+0+1+0", seed=0, **LOADED)
    density = result["number_density"]
    assert abs(density.mean - qm.exact(chain, **POINT)["number_density"]) > 4 * density.error
    assert "too_short" in density.flags
    assert "too_short" in result.derive(lambda means: 2 * means["number_density"]).flags


@pytest.mark.usefixtures("_either_size")
def test_chains_that_each_keep_their_own_sector_are_flagged():
    energy = qm.qmetts(two_qubits(), beta=10, chains=100, bases="zx", seed=0, **LOADED)["energy"]
    assert energy.mean > -2 + 5 * energy.error
    assert "too_short" in energy.flags


@pytest.mark.usefixtures("_either_size")
def test_noise_that_sets_in_after_the_burn_in_is_no_short_chain(chain):
    result = qm.qmetts(chain, **POINT, chains=250, device=Recorder(4, flips=0.1), seed=0, **LOADED)
    assert result["number_density"].flags == ("device_noise",)
