"""Many short chains: their error bars cover, and those that had not settled are told from those that had."""

import numpy as np
import pytest

from qmetts_pl.statistics import drifts, estimate, remembers_start

BURN_IN, CHANCE = 10, 1e-3


def short_chains(rng, correlation, count, length, start=0.0, burn_in=BURN_IN):
    """Autoregressive with unit variance. They begin `start` standard deviations from their mean of 0."""
    steps = [start + rng.normal(size=count)]
    while len(steps) < burn_in + length:
        steps.append(correlation * steps[-1] + np.sqrt(1 - correlation**2) * rng.normal(size=count))
    return list(np.array(steps[burn_in:]).T)


def is_unsettled(chains, burn_in=BURN_IN):
    error = estimate(chains).error
    return drifts(chains, error, CHANCE) or remembers_start(chains, burn_in, error, CHANCE)


@pytest.mark.parametrize("correlation", [-0.6, 0.0, 0.6])
@pytest.mark.parametrize(("count", "length"), [(100, 10), (250, 4), (100, 2), (250, 1), (25, 12)])
def test_error_bars_cover_and_nothing_is_flagged(correlation, count, length):
    rng, runs = np.random.default_rng(0), 400
    samples = [short_chains(rng, correlation, count, length) for _ in range(runs)]
    found = [estimate(chains) for chains in samples]
    for width, share in ((1, 0.6827), (2, 0.9545)):
        covered = np.mean([abs(e.mean) < width * e.error for e in found])
        assert abs(covered - share) < 4 * np.sqrt(share * (1 - share) / runs)
    if count >= 100:
        assert np.mean([bool(e.flags) for e in found]) <= 0.01
    assert np.mean([is_unsettled(chains) for chains in samples]) <= 0.01


@pytest.mark.parametrize(("count", "length"), [(100, 10), (250, 4)])
@pytest.mark.parametrize(("correlation", "burn_in"), [(0.3, 0), (0.6, 1), (0.8, 3), (0.93, 10), (1.0, 10)])
def test_chains_that_had_not_settled_are_found(correlation, burn_in, count, length):
    rng = np.random.default_rng(1)
    for _ in range(20):
        assert is_unsettled(short_chains(rng, correlation, count, length, 4.0, burn_in), burn_in)


def test_a_longer_burn_in_clears_a_slow_chain():
    chains = short_chains(np.random.default_rng(2), 0.93, 100, 10, start=4.0, burn_in=100)
    assert not is_unsettled(chains, burn_in=100)


def test_chains_of_unequal_length_are_weighted_by_their_samples():
    rng = np.random.default_rng(3)
    chains = [np.full(length, rng.normal()) for length in [1, 9] * 2000]
    assert estimate(chains).error == pytest.approx(np.sqrt(2000 * (1 + 81)) / 20_000, rel=0.06)
