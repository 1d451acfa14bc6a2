"""The same seeds give the same series as in the release, and methods keep their stored identity."""

import numpy as np
import pytest

import qmetts_pl as qm
from tests.release import cases
from tests.release.released import ROUNDING, assert_repeats, outline, recorded


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "four sites")) for name in cases.SERIES]
)
def test_a_seed_gives_the_released_series(name):
    result, expected = cases.SERIES[name](), recorded("series")[name]
    # In one series, the angles' last digits decide a shot. Under JAX 0.7.1 the release went the other way.
    other = recorded("series-older-jax").get(name, expected)
    assert_repeats(result, other if other["states"] == outline(result)["states"] else expected)


def test_a_seed_gives_the_released_angles_of_measured_qite():
    np.testing.assert_allclose(cases.measured_angles(), recorded("methods")["angles"], atol=ROUNDING)


@pytest.mark.parametrize("name", cases.IDENTITIES)
def test_a_method_keeps_its_stored_identity(name):
    assert cases.identity(name) == recorded("methods")[name]


@pytest.mark.parametrize("name", cases.METHODS)
def test_a_stored_identity_survives_a_move_of_its_module(name, monkeypatch):
    for cls in (type(cases.METHODS[name]), qm.LeastSquares):
        monkeypatch.setattr(cls, "__module__", "somewhere.else")
    assert cases.identity(name) == recorded("methods")[name]
