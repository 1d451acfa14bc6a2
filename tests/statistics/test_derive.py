from dataclasses import replace
from itertools import pairwise

import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pyerrors
import pytest

import qmetts_pl as qm
from qmetts_pl.statistics import Run, components, derive, estimate, stack, variance, with_bias, with_flag
from tests.statistics.test_estimate import autoregressive


def correlated(rng, size):
    """Two series about 2 and 3, which share a slow part."""
    slow = autoregressive(rng, 0.8, size)
    return 2 + slow + 0.5 * rng.normal(size=size), 3 + slow + autoregressive(rng, -0.3, size)


def run_of(weight=1.0, chains=1, **series):
    estimates = {name: estimate(np.split(values, chains)) for name, values in series.items()}
    return Run(estimates, [len(next(iter(series.values()))) // chains] * chains, None, weight)


def derived(function, run):
    return derive(function, run.estimates, [run])


@pytest.mark.parametrize("chains", [1, 4])
def test_it_agrees_with_pyerrors(chains):
    a, b = correlated(np.random.default_rng(0), 100_000)
    names = [f"run|{n}" for n in range(chains)]
    first, second = (pyerrors.Obs(np.split(series, chains), names) for series in (a, b))
    theirs = np.log(first) * first / second
    theirs.gamma_method()
    ours = derived(lambda m: jnp.log(m["a"]) * m["a"] / m["b"], run_of(a=a, b=b, chains=chains))
    assert ours.mean == pytest.approx(theirs.value, rel=1e-12)
    assert abs(ours.error - theirs.dvalue) < 3 * theirs.ddvalue
    assert abs(ours.tau / 2 - theirs.e_tauint["run"]) < 3 * theirs.e_dtauint["run"]
    assert ours.flags == ()


def assert_covers(pulls):
    """Within 3σ of the binomial spread."""
    for width, share in ((1, 0.683), (2, 0.954)):
        assert abs(np.mean(np.abs(pulls) < width) - share) < 3 * np.sqrt(share * (1 - share) / len(pulls))


def test_the_error_bars_cover():
    pulls = []
    for seed in range(200):
        a, b = correlated(np.random.default_rng(seed), 2000)
        found = derived(lambda m: m["a"] / m["b"], run_of(a=a, b=b))
        pulls.append((found.mean - 2 / 3) / found.error)
    assert_covers(pulls)


def test_a_variance_from_a_short_chain_is_not_too_small():
    rng = np.random.default_rng(0)
    samples = [5 + autoregressive(rng, 0.5, 100) for _ in range(1500)]
    found = np.array([variance(run_of(a=a, square=a**2), "a", "square", 2.0).mean for a in samples])
    error = found.std() / np.sqrt(len(found))
    assert abs(found.mean() - 2) < 3 * error
    assert 2 - 2 * np.mean(np.var(samples, axis=1)) > 4 * error


def test_the_identity_gives_the_estimate_back_and_a_difference_cancels():
    a, _ = correlated(np.random.default_rng(1), 1000)
    run = run_of(a=a, b=3 * a, chains=2)
    same, given = derived(lambda m: m["a"], run), run.estimates["a"]
    assert (same.mean, same.error, same.tau) == pytest.approx((given.mean, given.error, given.tau))
    nothing = derived(lambda m: m["b"] - 3 * m["a"], run)
    assert (nothing.error, nothing.flags) == (0, ("constant",))


def test_arrays_go_in_and_come_out():
    a, b = correlated(np.random.default_rng(2), 1000)
    run = run_of(a=a, b=b)
    both = Run({"both": stack(list(run.estimates.values()))}, [1000], None)
    found = derived(lambda m: m["both"] / m["both"].sum(), both)
    assert (found.mean.shape, found.series.shape) == ((2,), (1000, 2))
    for part, name in zip(components(found), "ab", strict=True):
        single = derived(lambda m, name=name: m[name] / (m["a"] + m["b"]), run)
        assert (part.mean, part.error) == pytest.approx((single.mean, single.error))
    assert derived(lambda m: [m["a"]], run).error.shape == (1,)


def test_only_the_inputs_in_use_pass_on_flags_and_bias():
    a, b = correlated(np.random.default_rng(3), 1000)
    plain = run_of(a=a, b=b).estimates
    estimates = {
        "a": with_bias(plain["a"], 1.0, "states"),
        "b": with_bias(plain["b"], 1.0, "states"),
        "stuck": with_flag(plain["b"], "stuck"),
    }
    run = Run(estimates, [1000], None)
    doubled, difference = derived(lambda m: 2 * m["a"], run), derived(lambda m: m["a"] - m["b"], run)
    assert (doubled.bias, doubled.bias_covers, doubled.flags) == (2, "states", ("ite_bias",))
    assert (difference.bias, difference.flags) == (0, ())
    unknown = derived(lambda m: m["a"] * m["stuck"], run)
    assert (unknown.bias, unknown.flags) == (None, ("stuck", "ite_bias"))


@pytest.mark.parametrize("function", [lambda x: 1 / x, jnp.square, lambda x: jnp.log(-x)])
def test_a_function_that_bends_within_the_error_bar_is_flagged(function):
    noise = np.random.default_rng(4).normal(size=1000)
    run = run_of(near=noise - noise.mean() + 0.03, far=noise - 3)
    assert "nonlinear" in derived(lambda m: function(m["near"]), run).flags
    assert derived(lambda m: function(m["far"]), run).flags == ()


@pytest.mark.parametrize("distance", [0.001, 0.05, -0.15, 0.5, 1.0, 3.0])
@pytest.mark.parametrize("function", [lambda x: 1 / x, lambda x: x**-3, lambda x: x**-2])
def test_a_pole_is_flagged_however_close_it_is(function, distance):
    noise = np.random.default_rng(4).normal(size=1000)
    run = run_of(x=noise - noise.mean() + distance * estimate([noise]).error)
    assert "nonlinear" in derived(lambda m: function(m["x"]), run).flags


def profile_run(rng, sites, samples, memory, centre=0.0, weight=1.0):
    series = centre + np.array([autoregressive(rng, memory, samples) for _ in range(sites)])
    return Run({"z": stack([estimate(np.split(row, 2)) for row in series])}, [samples // 2] * 2, None, weight)


@pytest.mark.parametrize(("sites", "samples", "memory"), [(300, 200, 0.0), (100, 400, 0.6), (100, 200, -0.5)])
def test_a_sum_of_many_squares_loses_its_bias(sites, samples, memory):
    runs = [profile_run(np.random.default_rng(seed), sites, samples, memory) for seed in range(10)]
    found = [derived(lambda m: jnp.mean(m["z"] ** 2), run) for run in runs]
    means, error = np.array([each.mean for each in found]), np.mean([each.error for each in found])
    assert np.mean([run.estimates["z"].mean ** 2 for run in runs]) > 4 * error
    assert abs(means.mean()) < 3 * error / np.sqrt(len(runs))
    assert not any("nonlinear" in each.flags for each in found)
    assert found[0].series.mean() == pytest.approx(found[0].mean)


def test_products_of_correlated_means_and_sums_of_runs_lose_theirs():
    rng = np.random.default_rng(0)
    series = rng.normal(size=(201, 300))
    neighbours = Run({"z": stack([estimate([row]) for row in series[1:] + series[:-1]])}, [300], None)
    found = derived(lambda m: [m["z"][1:] @ m["z"][:-1], m["z"][2:] @ m["z"][:-2]], neighbours)
    assert (abs(found.mean) < 3 * found.error).all()
    runs = [profile_run(rng, 200, 200, 0.0, 0.05, weight) for weight in (1.5, -0.5)]
    first = runs[0].estimates["z"]
    means = {"z": replace(first, mean=1.5 * first.mean - 0.5 * runs[1].estimates["z"].mean)}
    found = derive(lambda m: jnp.mean(m["z"] ** 2), means, runs)
    assert abs(found.mean - 0.05**2) < 3 * found.error


@pytest.mark.parametrize(
    "function",
    [
        lambda z: jnp.abs(z).mean(),
        jnp.max,
        jnp.linalg.norm,
        lambda z: jnp.mean(z**4),
        lambda z: z[z > 0].sum(),
    ],
)
def test_a_bias_beyond_the_second_order_is_flagged(function):
    run = profile_run(np.random.default_rng(0), 30, 200, 0.0)
    assert "nonlinear" in derived(lambda m: function(m["z"]), run).flags


def test_smooth_functions_of_many_means_are_not_flagged():
    run = profile_run(np.random.default_rng(0), 100, 200, 0.3, centre=1.0)
    found = derived(lambda m: [jnp.abs(m["z"]).mean(), jnp.log(m["z"]).mean(), jnp.mean(m["z"] ** 4)], run)
    assert "nonlinear" not in found.flags
    assert (abs(found.mean - [1, 0, 1]) < 3 * found.error).all()


@pytest.mark.slow
def test_the_squared_magnetization_of_a_hot_chain_is_zero():
    spins = [qml.Z(n) for n in range(100)]
    model = qm.Model(-qml.sum(*(a @ b for a, b in pairwise(spins)), *map(qml.X, range(100))))
    result = qm.qmetts(model, beta=0.2, observables={"z": spins}, samples=200, seed=0)
    found = result.derive(lambda m: jnp.mean(m["z"] ** 2))
    assert abs(found.mean) < 3 * found.error < np.mean(result["z"].mean ** 2)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda m: np.log(m["a"]), TypeError, "jax.numpy"),
        (lambda m: float(m["a"]), TypeError, "jax.numpy"),
        (lambda m: m["c"], KeyError, "no observable 'c'. It has a"),
        (lambda m: m, TypeError, "must return a real number"),
        (lambda m: None, TypeError, "must return a real number"),
        (lambda m: 1j * m["a"], TypeError, "must return a real number"),
        (lambda m: m["a"] * jnp.eye(2), TypeError, "one-dimensional"),
        ("a", TypeError, "takes a function"),
    ],
)
def test_bad_functions_are_refused(function, error, message):
    with pytest.raises(error, match=message):
        derived(function, run_of(a=np.arange(1.0, 101)))
