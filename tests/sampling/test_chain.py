from collections import Counter

import numpy as np
import pytest
import scipy.stats

import qmetts_pl as qm
from qmetts_pl.sampling.walking import _evolved
from tests.known_values import expected
from tests.oracles import assert_same_run, assert_within_errors, matrix, metts

POINT = {"beta": 1.0, "mu": 2.5}
EXACT = expected("chain4", 1.0, 2.5)


def test_the_visited_z_states_follow_the_exact_probabilities(chain):
    # Successive visits are correlated, so only every tenth is counted.
    visits = Counter(qm.qmetts(chain, **POINT, samples=100_000, seed=0).states[::10])
    counts = [visits[state] for state in chain.basis_states()]
    assert sum(counts) == 10_000
    assert scipy.stats.chisquare(counts, 10_000 * qm.basis_probabilities(chain, **POINT)).pvalue > 1e-4


def test_the_z_chain_never_leaves_its_sector(chain):
    result = qm.qmetts(chain, **POINT, bases="z", method=qm.ExactITE(), seed=0)
    assert not result["number_density"].series.any()
    assert len(set(result.states)) == 6
    assert "number_density: the series is constant" in repr(result)


@pytest.mark.slow
def test_error_bars_cover_and_the_variance_is_the_predicted_one(chain):
    seeds, names = 200, ["energy_density", "number_density"]
    options = {**POINT, "observables": names, "method": qm.ExactITE()}
    runs = [qm.qmetts(chain, **options, seed=seed, circuits="state") for seed in range(seeds)]
    theory = qm.analyze(chain, **options)
    for name in names:
        misses = np.array([run[name].mean - EXACT[name] for run in runs])
        errors = np.array([run[name].error for run in runs])
        for width, share in ((1, 0.6827), (2, 0.9545)):
            assert abs(np.mean(abs(misses) < width * errors) - share) < 3 * np.sqrt(
                share * (1 - share) / seeds
            )
        assert abs(np.mean(misses**2) / theory[name].variance(4000) - 1) < 3 * np.sqrt(2 / seeds)


@pytest.mark.parametrize(
    ("options", "samples", "executions"),
    [
        ({}, 1000, 4000),
        ({"observables": "chiral_condensate"}, 1000, 2000),
        ({"budget": 4000, "shots": 33}, 40, 4000),
        ({"budget": 2000, "shots": 49, "observables": "number_density"}, 40, 2000),
        ({"samples": 100, "burn_in": 7, "chains": 3}, 100, 421),
        ({"shots": None}, 1000, 1000),
    ],
)
def test_circuit_executions_are_the_papers_count(chain, options, samples, executions):
    result = qm.qmetts(chain, **POINT, **{"burn_in": 0, "seed": 0, **options})
    assert (result.samples, result.circuit_executions) == (samples, executions)
    assert sum(result.chain_lengths) == len(next(iter(result.values())).series) == samples


@pytest.mark.parametrize("circuits", ["full", "tapered", "state"])
def test_without_shots_each_sample_is_an_exact_expectation(chain, circuits):
    result = qm.qmetts(
        chain, **POINT, shots=None, samples=12, method=qm.ExactITE(), circuits=circuits, seed=0
    )
    vectors = [metts(chain, state, **POINT) for state in result.states]
    for name, operator in chain.observables.items():
        np.testing.assert_allclose(
            result[name].series, [np.vdot(v, matrix(chain, operator) @ v).real for v in vectors], atol=1e-10
        )


def test_a_seed_repeats_a_run_and_none_is_recorded(pair):
    first = qm.qmetts(pair, **POINT, samples=200)
    assert_same_run(first, qm.qmetts(pair, **POINT, samples=200, seed=first.seed))
    assert first.states != qm.qmetts(pair, **POINT, samples=200, seed=first.seed + 1).states


def test_several_chains(chain):
    starts = ["0-0-0+0", "0-1+0-1", "x:0110"]
    result = qm.qmetts(chain, **POINT, chains=3, initial=starts, burn_in=0, samples=3001, seed=0)
    assert result.chain_lengths == (1001, 1000, 1000)
    assert [result.states[n] for n in (0, 1001, 2001)] == [chain.state(label) for label in starts]
    assert_within_errors(result, EXACT)
    assert not result["energy"].flags


def test_chains_in_different_sectors_are_flagged(chain):
    result = qm.qmetts(
        chain, **POINT, bases="z", chains=2, initial=["0-0-0+0", "1+0+1+0"], method=qm.ExactITE(), seed=0
    )
    assert "chains_disagree" in result["number_density"].flags
    assert "the chains disagree" in repr(result)


class Counting:
    def __init__(self):
        self._calls = Counter()

    def evolve(self, problem, state):
        self._calls[state] += 1
        return qm.ExactITE().evolve(problem, state)


@pytest.mark.parametrize("samples", [40, 1000])
def test_each_state_is_evolved_once(chain, samples):
    method = Counting()
    result = qm.qmetts(chain, **POINT, samples=samples, method=method, seed=0)
    assert set(method._calls.values()) == {1}
    assert set(result.states) <= set(method._calls)


def test_a_full_cache_evolves_again_and_changes_nothing(chain, monkeypatch):
    roomy, method = qm.qmetts(chain, **POINT, samples=60, method=Counting(), seed=0), Counting()
    monkeypatch.setattr(_evolved, "CACHE_BYTES", 1)
    assert_same_run(roomy, qm.qmetts(chain, **POINT, samples=60, method=method, seed=0))
    assert max(method._calls.values()) > 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"samples": 0}, ValueError, "samples must be at least 1"),
        ({"samples": 2.5}, TypeError, "whole number"),
        ({"samples": 10**13}, MemoryError, "Ask for fewer"),
        ({"method": qm.QITE(steps=10**6), "circuits": "full"}, MemoryError, "3,120,000,000 rotations"),
        ({"budget": 3}, ValueError, "one sample takes 4"),
        ({"samples": 2, "chains": 3}, ValueError, "too few for 3 chains"),
        ({"observables": "enrgy"}, ValueError, "no observable 'enrgy'"),
        ({"circuits": "all"}, ValueError, "circuits must be one of"),
        ({"circuits": "tapered", "postselect": True}, ValueError, "circuits='full'"),
        ({"method": qm.QITE}, TypeError, r"write QITE\(\)"),
        ({"device": "lightning.qbit"}, ValueError, "cannot be opened"),
        ({"device": "default.qubit", "device_options": {"wires": 3}}, ValueError, "need 7 wires"),
        ({"device_options": {"mcmc": True}}, ValueError, "correlated"),
    ],
)
def test_bad_options_are_refused(chain, options, error, message):
    with pytest.raises(error, match=message):
        qm.qmetts(chain, **POINT, **options)
