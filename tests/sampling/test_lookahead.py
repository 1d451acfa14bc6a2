import numpy as np
import pytest

import qmetts_pl as qm
from qmetts_pl.sampling.walking import _lookahead
from tests.devices.recorder import Recorder
from tests.oracles import assert_within_errors

POINT = {"beta": 1.0, "mu": 2.5}
LOADED = {"method": qm.ExactITE(), "circuits": "state"}


def test_the_first_submission_buys_nearly_everything(chain):
    device = Recorder(4)
    result = qm.qmetts(chain, **POINT, **LOADED, device=device, seed=0)
    assert result.submissions <= 3
    assert sum(device.shots_sent[0]) > 0.9 * result.shots_drawn


def test_wrong_weights_cost_round_trips_and_no_accuracy(chain, monkeypatch):
    right = _lookahead._exact_shares
    monkeypatch.setattr(_lookahead, "_exact_shares", lambda plan: np.roll(right(plan), 5))
    result = qm.qmetts(chain, **POINT, **LOADED, samples=40_000, device=Recorder(4), seed=0)
    assert_within_errors(result, qm.exact(chain, **POINT))
    assert 2 < result.submissions <= 15


@pytest.mark.parametrize("initial", ["y:0110", "x:0110"])
def test_a_first_state_of_any_basis(chain, initial):
    result = qm.qmetts(chain, **POINT, **LOADED, initial=initial, device=Recorder(4), seed=0)
    assert_within_errors(result, qm.exact(chain, **POINT))
