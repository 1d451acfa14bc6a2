"""Sampling in a sector, against diagonalization and canonical free fermions."""

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.ite import task_of
from tests.canonical import canonical, free_chain_energy
from tests.devices.recorder import Recorder
from tests.oracles import assert_same_run, assert_within_errors
from tests.release.cases_2 import Taylor

SIX, SQUARE, FOUR = qm.z2_chain(6), qm.z2_lattice((2, 2)), qm.z2_chain(4).with_number(0)
SECTORS = [*((SIX, n) for n in range(-3, 4)), *((SQUARE, n) for n in (-2, 0, 2))]
METHODS = {
    "exact": qm.ExactITE(),
    "adaptive": qm.AdaptiveQITE(),
    "brickwork": qm.BrickworkQITE(),
    "matrix product": qm.MatrixProductITE(tol=1e-6),
    "qite": qm.QITE(dbeta=0.1),
    "probabilistic": qm.ProbabilisticITE(),
    "own": Taylor(40),
}
#: Attraction makes each even filling lie far below its odd neighbours.
PAIRS = sum(0.3 * (qml.X(n) @ qml.X(n + 2) + qml.Y(n) @ qml.Y(n + 2)) for n in range(4)) - 2 * sum(
    qml.Z(n) @ qml.Z(n + 1) for n in (0, 2, 4)
)


def spins(hamiltonian, n):
    return qm.Model(hamiltonian, number=0.5 * sum(map(qml.Z, hamiltonian.wires))).with_number(n)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "exact")) for name in METHODS]
)
def test_every_sector_agrees_with_diagonalization(name):
    for model, n in SECTORS:
        # A loaded state stands in for the long circuits.
        route = "auto" if name in ("adaptive", "brickwork") else "state"
        # Each new state is a fit, and the exact method has the samples for a sharp test.
        samples = 300 if name == "exact" else 50
        options = {"method": METHODS[name], "circuits": route, "samples": samples, "burn_in": 3, "seed": 1}
        result = qm.qmetts(model.with_number(n), beta=0.6, **options)
        assert_within_errors(result, qm.exact(model.with_number(n), beta=0.6))
        assert not any("stuck" in estimate.flags for estimate in result.values())
        sites = [position for position, wire in enumerate(model.wires) if wire.startswith("s")]
        assert (result.snapshots()[:, sites].sum(1) == 2 * n).all()
        assert result.samples == len(result.snapshots()) == samples


def test_a_healthy_run_has_no_flag_and_counts_its_redraws():
    device = Recorder(7)
    observables = [*FOUR.observables, "heat_capacity", "number_susceptibility"]
    result = qm.qmetts(FOUR, beta=1.0, observables=observables, device=device, samples=2000, seed=0)
    assert_within_errors(result, qm.exact(FOUR, beta=1.0, observables=observables))
    assert [estimate.flags for estimate in result.values()] == [()] * 6
    kept = 2000 * (len(result.settings["measurement_settings"]) + 2) + 20
    assert (
        result.circuit_executions == kept + result.rejections["sector"] <= device.total == result.shots_drawn
    )
    assert "N = 0" in result.summary()
    qm.save(result, "run.nc")
    assert qm.load("run.nc").summary() == result.summary()


@pytest.mark.slow
def test_error_bars_cover_over_200_seeds():
    right, options = canonical(qm.z2_chain(4), 1.0, 0), {"samples": 400, "method": qm.ExactITE()}
    runs = [qm.qmetts(FOUR, beta=1.0, **options, circuits="state", seed=seed) for seed in range(200)]
    for name in ("energy", "chiral_condensate"):
        pulls = np.array([abs(run[name].mean - right[name]) / run[name].error for run in runs])
        # 3σ of each binomial share.
        assert abs((pulls < 1).mean() - 0.683) < 0.099
        assert abs((pulls < 2).mean() - 0.954) < 0.044


@pytest.mark.parametrize("method", [qm.ExactITE(), qm.MatrixProductITE(tol=1e-6), None])
def test_a_cold_sector_that_no_mu_favours_is_projected(method):
    model = spins(PAIRS, 0)
    assert task_of(qm.ITEProblem(model, beta=8.0)).tuning.projects
    result = qm.qmetts(model, beta=8.0, method=method, samples=300, seed=0)
    assert_within_errors(result, qm.exact(model, beta=8.0))
    assert result.rejections.get("sector", 0) < 10


@pytest.mark.parametrize(("weights", "n"), [([0.5] * 6, 0), ([0.5] * 6, -2), ([0.5, 0.3] * 3, 0.2)])
def test_a_projected_matrix_product_is_the_projected_vector(weights, n):
    model = qm.Model(PAIRS, number=sum(w * qml.Z(q) for q, w in enumerate(weights))).with_number(n)
    assert task_of(qm.ITEProblem(model, beta=8.0)).tuning.projects
    methods = qm.ExactITE(), qm.MatrixProductITE(tol=1e-7)
    exact, found = (qm.evolve(model, "x:000000", beta=8.0, method=method).vector for method in methods)
    assert abs(np.vdot(exact, found)) ** 2 > 1 - 1e-5


def test_a_method_that_cannot_project_is_refused_there():
    with pytest.raises(ValueError, match=r"hopeless: .* of the collapses land in the sector"):
        qm.qmetts(spins(PAIRS, 0), beta=8.0, method=qm.QITE(dbeta=0.5))


@pytest.mark.slow
@pytest.mark.parametrize(("sites", "n"), [(8, 1), (14, -1)])
def test_an_odd_number_of_confined_fermions_in_the_cold(sites, n):
    model = qm.z2_chain(sites, g=4.0).with_number(n)
    result = qm.qmetts(model, beta=6.0, samples=60, seed=0)
    assert_within_errors(result, qm.exact(model, beta=6.0))
    assert result.rejections.get("sector", 0) < 10 * result.samples


@pytest.mark.slow
@pytest.mark.parametrize(("n", "beta"), [(0, 1.0), (-18, 1.0), (7, 4.0)])
def test_fifty_free_fermions(n, beta):
    model = qm.z2_chain(50, g=0).with_number(n)
    result = qm.qmetts(model, beta=beta, samples=60 if beta > 1 else 100, burn_in=4, seed=0)
    assert_within_errors(result, {"energy": free_chain_energy(50, beta, n), "number_density": n / 25})
    assert result.rejections["sector"] < 20 * result.samples


def test_the_budget_and_the_cap_count_every_redraw():
    options = {"beta": 0.5, "method": qm.ExactITE(), "chains": 3, "seed": 0}
    budgeted = qm.qmetts(FOUR, **options, budget=3000, burn_in=0)
    assert (2950 < budgeted.circuit_executions <= 3000, budgeted.capped) == (True, False)
    assert budgeted.samples < 3000 / 6
    capped = qm.qmetts(FOUR, **options, shot_cap=3000)
    assert (2000 < capped.circuit_executions <= capped.shots_drawn <= 3000, capped.capped) == (True, True)
    cost, result = qm.estimate_cost(FOUR, **options), qm.qmetts(FOUR, **options)
    energy = qm.analyze(FOUR, beta=0.5, method=qm.ExactITE())["energy"]
    # The σ of either is about 1%.
    expected = 1000 * energy.settings + 1030 * energy.collapse_cost
    assert [cost.circuit_executions, result.circuit_executions] == pytest.approx([expected] * 2, rel=0.04)


@pytest.mark.parametrize("chains", [1, 7])
def test_a_run_extends_from_its_checkpoint(chains):
    options = {"beta": 1.0, "method": qm.ExactITE(), "chains": chains, "checkpoint": "run.jsonl", "seed": 0}
    first = qm.qmetts(FOUR, **options, samples=40)
    assert_same_run(first, qm.qmetts(FOUR, **options, samples=40))
    longer = qm.qmetts(FOUR, **options, samples=90)
    for short, long in zip(first.chains("energy"), longer.chains("energy"), strict=True):
        np.testing.assert_array_equal(short, long[: len(short)])
    with pytest.raises(ValueError, match="differs in model"):
        qm.qmetts(qm.z2_chain(4).with_number(1), **options)


@pytest.mark.parametrize("route", ["tapered", "full"])
def test_postselection_discards_shots_with_another_number(route):
    options = {"beta": 1.0, "circuits": route, "samples": 3000, "seed": 0}
    model, right = qm.z2_chain(4).with_number(2), {"chiral_condensate": 0.0, "number_density": 1.0}
    plain, selected = (
        qm.qmetts(model, **options, observables=list(right), device=Recorder(7, flips=0.05), postselect=p)
        for p in (False, True)
    )
    assert 1 - plain["number_density"].mean > 5 * plain["number_density"].error
    assert {name: selected[name].mean for name in right} == pytest.approx(right)
    assert selected.discarded > selected.rejections["number"] / 2 > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": "z:0001"}, "has N = .*outside the sector N = 0.*The sectors are N = -2"),
        ({"initial": "x:0000"}, "no definite N"),
        ({"mu": 0.5}, "mu must be 0"),
        ({"bases": "zxy"}, "Use bases='zx'"),
    ],
)
@pytest.mark.parametrize("call", [qm.qmetts, qm.analyze, qm.estimate_cost])
def test_what_leaves_the_sector_is_refused(call, options, message):
    with pytest.raises(ValueError, match=message):
        call(FOUR, beta=1.0, **options)
