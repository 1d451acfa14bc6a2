import math

import numpy as np
import pytest
import scipy.optimize

import qmetts_pl as qm

NOISE = {"var_metts": 0.02, "var_shot": 1.5, "tau_metts": 2.0}


def test_the_optimum_minimizes_the_variance():
    best = scipy.optimize.minimize_scalar(
        lambda n: qm.shot_variance(n, budget=1, settings=3, **NOISE), bounds=(1, 99)
    )
    assert qm.optimal_shots(settings=3, **NOISE) == pytest.approx(best.x, rel=1e-4)


def test_the_variance_is_tau_times_that_of_independent_samples():
    shots = np.array([1, 5, 33])
    independent = (0.02 + 1.5 / shots) / (4000 / (3 * shots + 1))
    found = qm.shot_variance(shots, budget=4000, settings=3, **NOISE)
    np.testing.assert_allclose(found, qm.shot_tau(shots, **NOISE) * independent)


def test_limits_without_spread():
    assert qm.optimal_shots(settings=1, var_metts=0, var_shot=1, tau_metts=1) == math.inf
    assert qm.optimal_shots(settings=1, var_metts=0, var_shot=0, tau_metts=1) == 1
    assert qm.shot_tau(1, var_metts=0, var_shot=0, tau_metts=1) == 1
    with pytest.raises(ValueError, match="shots must be positive"):
        qm.shot_tau(0, **NOISE)
