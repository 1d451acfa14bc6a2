"""The rule's own error estimate, which is all that a large model has, on spectra known in closed form."""

import numpy as np
import pytest
from scipy.special import binom, logsumexp

from qmetts_pl.studies._quadrature import integrate


def all_to_all(spins, power):
    """K = -n mᵖ for the mean magnetization m. The transition is of first order from p = 3 on."""
    up = np.arange(spins + 1)
    return -spins * (2 * up / spins - 1) ** power, binom(spins, up)


def one_low_level(qubits):
    return np.array([-qubits, 0.0]), np.array([1, 2.0**qubits - 1])


def pulls_and_errors(levels, counts, betas):
    """For noise like that of 1,000 samples: the rule's miss over the whole error bar, and its own error."""
    betas = np.append(0, betas)
    exponents = np.log(counts) - np.outer(betas, levels)
    log_partition = logsumexp(exponents, axis=1)
    chances = np.exp(exponents - log_partition[:, None])
    means = chances @ levels
    variances = (chances * (levels - means[:, None]) ** 2).sum(1)
    noise, scale = np.sqrt(variances / 1000) * (betas > 0), np.sqrt(np.log2(counts.sum()) / variances[0])
    found = integrate(betas, means, noise, slope=-variances[0], scale=scale)
    missed = log_partition[0] - found.constants - found.weights @ means - log_partition
    whole = np.hypot(found.errors, np.linalg.norm(found.weights * noise, axis=1))
    return abs(missed[1:]) / whole[1:], found.errors[1:] / log_partition[0]


@pytest.mark.parametrize(
    "spectrum",
    [*map(one_low_level, (6, 12, 30)), *(all_to_all(*each) for each in [(14, 2), (60, 2), (14, 3), (20, 5)])],
)
def test_the_error_covers_a_transition_wherever_it_falls(spectrum):
    rng = np.random.default_rng(0)
    grids = [[0.4, 1.2, 3]]
    for step in (0.05, 0.1, 0.2, 0.3, 0.5):
        grids += [
            np.cumsum(rng.uniform(0.5, 1.5, n) * step * 1.25 ** np.arange(n)) for n in (2, 3, 4, 6, 9) * 4
        ]
    worst = np.array([pulls_and_errors(*spectrum, grid)[0].max() for grid in grids])
    assert worst.max() < 4
    assert np.mean(worst > 2) < 0.1


@pytest.mark.parametrize(
    ("spectrum", "step"), [(all_to_all(30, 1), 0.25), (one_low_level(6), 0.1), (all_to_all(60, 2), 0.05)]
)
def test_a_grid_that_follows_the_curve_has_a_small_error(spectrum, step):
    pulls, errors = pulls_and_errors(*spectrum, np.arange(step, 2, step))
    assert pulls.max() < 2
    assert errors.max() < 0.005
