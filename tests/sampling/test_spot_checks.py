"""A run with a `tol` checks a share of its samples."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import qmetts_pl as qm
from qmetts_pl.sampling import _qmetts
from qmetts_pl.sampling.walking import _evolved
from qmetts_pl.states import MatrixProductPropagator
from tests import oracles

PLANE = qm.z2_lattice((4, 6), matter=False, electric=0.4)
run = partial(qm.qmetts, PLANE, beta=0.6, samples=40, seed=0)


@pytest.fixture
def checked(monkeypatch):
    """The states that get the finer evolution."""
    states, evolve = [], MatrixProductPropagator.evolve

    def counting(self, state, *, check=True):
        states.extend([state] * check)
        return evolve(self, state, check=check)

    monkeypatch.setattr(MatrixProductPropagator, "evolve", counting)
    return states


def test_it_checks_a_few_samples_of_every_basis_and_says_so(checked):
    result = run()
    assert sorted(state.basis for state in checked) == list("xxxzzz")
    assert set(checked) <= set(result.states)
    assert result.converged
    assert result.checked_states == 6
    assert "from 6 of" in str(result)
    assert 0 < result.mean_infidelity <= result.worst_infidelity < 5e-3
    assert 0 < abs(result["energy"].bias) < result["energy"].error / 10


def test_a_miss_brings_more_checks(checked):
    with pytest.warns(qm.QMETTSWarning, match="max_bond = 2"):
        result = run(method=qm.MatrixProductITE(tol=1e-4, max_bond=2), samples=48)
    assert not result.converged
    assert result.checked_states == len(checked) >= 12


def test_a_named_cutoff_checks_every_state(checked):
    result = qm.qmetts(qm.z2_chain(13), beta=0.2, samples=10, burn_in=0, method=qm.MatrixProductITE(), seed=0)
    assert set(checked) == set(result.states)


def test_a_miss_in_the_burn_in_leaves_the_run_converged():
    """Only the first state, of the Y basis, needs a larger bond."""
    method = qm.MatrixProductITE(tol=1e-3, max_bond=9)
    options = {"initial": qm.BasisState("y", "0" * 15), "method": method, "samples": 4}
    with pytest.warns(qm.QMETTSWarning, match="max_bond"):
        assert not run(burn_in=0, **options).converged
    assert run(burn_in=1, **options).converged


def assert_same_checks(a, b):
    oracles.assert_same_run(a, b)
    assert (a.checked_states, a.mean_infidelity) == (b.checked_states, b.mean_infidelity)
    assert a["energy"].bias == b["energy"].bias


def test_a_resumed_run_and_one_with_an_executor_check_the_same_states(tmp_path, monkeypatch):
    two_chains = partial(run, chains=2, samples=24, burn_in=2)
    plain = two_chains(checkpoint=tmp_path / "run.jsonl")
    assert_same_checks(two_chains(checkpoint=tmp_path / "run.jsonl"), plain)
    with ThreadPoolExecutor(2) as pool:
        assert_same_checks(two_chains(executor=pool), plain)
    monkeypatch.setattr(_evolved, "CACHE_BYTES", 200_000)
    assert_same_checks(two_chains(checkpoint=tmp_path / "run.jsonl"), plain)


def test_the_progress_bar_moves_before_the_first_state(monkeypatch):
    from contextlib import nullcontext

    stages = []
    monkeypatch.setattr(_qmetts, "progress_bars", lambda shown: nullcontext(stages.append))
    run(beta=2.0, samples=2, burn_in=0, progress=True)
    steps = [stage.done / stage.total for stage in stages if stage.label == "Setting up"]
    assert steps == sorted(steps)
    assert (len(steps) > 3, steps[-1]) == (True, 1)
    assert list(dict.fromkeys(stage.label for stage in stages))[:3] == [
        "Setting up",
        "First state",
        "Sampling",
    ]
