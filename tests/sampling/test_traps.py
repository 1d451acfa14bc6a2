"""Three bases free the chains that two would trap, and a chain that is stuck all the same is flagged."""

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.sampling.judging import _exact_chain
from tests.oracles import assert_within_errors, thermal
from tests.sampling.hard_models import (
    encoded_pair,
    heisenberg,
    kitaev_chain,
    ring,
    three_basis_trap,
    tilted_ising,
    two_qubits,
)

LOADED = {"method": qm.ExactITE(), "circuits": "state", "seed": 0}
KITAEV = {"energy": -3.628, "zz": -0.568}


class Counting:
    """A user's own method, which is exact."""

    def __init__(self):
        self._calls = []

    def evolve(self, problem, state):
        self._calls.append(state)
        return problem.from_vector(state, problem.target(state))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "beta", "right"),
    [
        (lambda: ring(6), 8, {"energy": -7.7103}),
        (lambda: ring(6, field=1e-3), 8, {"energy": -7.7103}),
        (lambda: kitaev_chain(-0.3), 12, KITAEV),
        (lambda: kitaev_chain(0.3), 12, KITAEV),
    ],
    ids=["ring", "ring in a weak field", "Kitaev chain", "Kitaev chain of the other sign"],
)
def test_the_default_run_finds_the_right_sector(build, beta, right):
    model = build()
    assert thermal(model, beta) == pytest.approx(right, abs=1e-3)
    result = qm.qmetts(model, beta=beta, seed=0)
    assert_within_errors(result, right)
    assert not any(found.flags for found in result.values())


@pytest.mark.parametrize("build", [two_qubits, encoded_pair])
@pytest.mark.parametrize(("beta", "seed"), [(10, 9), (20, 0)])
def test_a_pair_is_right_in_three_bases_and_flagged_in_two(build, beta, seed):
    free, trapped = (qm.qmetts(build(), beta=beta, seed=seed, bases=bases) for bases in (None, "zx"))
    assert (free.settings["bases"], trapped.settings["bases"]) == ("zxy", "zx")
    assert_within_errors(free, {"energy": -2})
    assert "stuck" not in free["energy"].flags
    assert trapped["energy"].mean > -1
    assert "stuck" in trapped["energy"].flags
    assert "stuck" in repr(trapped)


@pytest.mark.slow
@pytest.mark.parametrize("field", [0, 1e-3])
def test_shot_noise_does_not_hide_a_stuck_chain(field):
    energy = qm.qmetts(ring(6, field), beta=8, bases="zx", samples=200, **LOADED)["energy"]
    assert energy.mean > -7.7103 + 4 * energy.error
    assert energy.flags == ("stuck",)


@pytest.mark.slow
def test_a_chain_that_stays_in_the_only_likely_sector_is_not_stuck():
    energy = qm.qmetts(ring(6), beta=16, bases="zx", initial="010101", samples=200, **LOADED)["energy"]
    assert abs(energy.mean - thermal(ring(6), 16)["energy"]) < 4 * energy.error
    assert not energy.flags


def test_a_users_method_is_flagged_and_not_called_again():
    method = Counting()
    assert "stuck" in qm.qmetts(two_qubits(), beta=10, method=method, seed=0)["energy"].flags
    assert len(method._calls) == len(set(method._calls))


def test_a_sweep_stores_the_flag():
    with pytest.warns(qm.QMETTSWarning, match="1 of 2 points have 'stuck'"):
        data = qm.sweep(two_qubits(), beta=[0.5, 10], bases="zx", seed=0)
    assert ["stuck" in flags for flags in data["flags"].values.ravel()] == [False, True]


@pytest.mark.parametrize("sites", [4, 10])
def test_one_basis_keeps_its_sector_and_says_so(sites):
    result = qm.qmetts(qm.z2_chain(sites), beta=1, mu=2.5, bases="z", samples=100, **LOADED)
    assert all("stuck" in result[name].flags for name in ("energy", "number_density"))


@pytest.mark.slow
@pytest.mark.parametrize("spectators", [0, 3])
def test_a_trap_that_three_bases_do_not_open_is_flagged(spectators):
    model = three_basis_trap(spectators)
    energy = qm.qmetts(model, beta=8, samples=100, shots=None, **LOADED)["energy"]
    assert energy.mean == pytest.approx(qm.exact(model, beta=8)["energy"] + 1.2, abs=0.01)
    assert "stuck" in energy.flags


@pytest.mark.slow
@pytest.mark.parametrize("method", [Counting(), qm.MatrixProductITE()], ids=["vector", "matrix product"])
@pytest.mark.parametrize(("beta", "bases", "stuck"), [(8, "zx", True), (8, "zxy", False), (1, "zx", False)])
def test_probes_find_the_trap_of_a_large_model(method, beta, bases, stuck):
    model, options = two_qubits(spectators=7), {"samples": 60, "circuits": "state", "seed": 0}
    energy = qm.qmetts(model, beta=beta, bases=bases, method=method, **options)["energy"]
    assert ("stuck" in energy.flags) == stuck
    assert (abs(energy.mean - qm.exact(model, beta=beta)["energy"]) > 4 * energy.error) == stuck


def test_a_noisy_device_is_not_a_stuck_chain(pair):
    device = qml.noise.insert(qml.device("default.mixed", wires=3, seed=0), qml.BitFlip, 0.1, position="end")
    result = qm.qmetts(pair, beta=10, device=device, circuits="tapered", seed=0)
    likely = qm.basis_probabilities(pair, beta=10) > 1e-6
    assert np.mean([not likely[state.index] for state in result.states if state.basis == "z"]) > 0.05
    assert not any("stuck" in found.flags for found in result.values())


@pytest.mark.slow
def test_rare_values_that_never_came_up_are_flagged():
    """The weak field's shot noise makes the series look healthy, and one run in five sees no excitation."""
    model, unseen = qm.Model(qml.Z(0) + 0.01 * qml.X(0)), 0
    exact = qm.exact(model, beta=3.2)["energy"]
    for seed in range(30):
        energy = qm.qmetts(model, beta=3.2, method=qm.ExactITE(), seed=seed)["energy"]
        unseen += energy.series.max() < 0 and abs(energy.mean - exact) > 5 * energy.error
        assert "rare_values" in energy.flags
    assert unseen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "name", "right"),
    [({}, "z", 0), ({"coupling": -1}, "staggered", 0), ({"field": 0.002}, "z", np.tanh(0.48) / np.sqrt(3))],
    ids=["ferromagnet", "antiferromagnet", "weak field"],
)
def test_a_broken_symmetry_is_flagged_in_the_observables_that_it_moves(options, name, right):
    result = qm.qmetts(tilted_ising(40, **options), beta=6, samples=60, seed=0)
    assert abs(result[name].mean - right) > 10 * result[name].error
    assert [other for other, found in result.items() if "stuck" in found.flags] == [name]


@pytest.mark.slow
def test_a_trap_of_no_weight_is_not_flagged():
    """The spins can also all point against the field, which has the weight exp(-48)."""
    found = qm.qmetts(tilted_ising(40, field=0.1), beta=6, samples=60, seed=0)["z"]
    assert abs(found.mean - 1 / np.sqrt(3)) < 4 * found.error
    assert "stuck" not in found.flags


@pytest.mark.slow
def test_the_fluxes_of_a_cold_lattice_trap_two_bases():
    """With no electric term, the best filling depends on the fluxes, and the best fluxes on the filling."""
    ladder, point = qm.z2_lattice((2, 4), electric=0, magnetic=0), {"beta": 20, "mu": 1}
    options, right = (
        {**point, "observables": "number_density", "samples": 100, **LOADED},
        qm.exact(ladder, **point),
    )
    runs = [qm.qmetts(ladder, **{**options, "seed": seed})["number_density"] for seed in range(4)]
    missed = [found for found in runs if abs(found.mean - right["number_density"]) > 5 * found.error]
    assert missed
    assert all("stuck" in found.flags for found in missed)


@pytest.mark.parametrize(
    ("build", "beta", "most"),
    [
        (lambda: qm.z2_chain(9), 8, 0),
        (lambda: qm.z2_lattice((3, 3), periodic=True, matter=False), 1, 0),
        (lambda: qm.z2_lattice((3, 3), periodic=True, matter=False), 4, 20),
    ],
    ids=["cold chain", "warm torus", "cold torus"],
)
def test_a_healthy_built_in_model_takes_few_probes_or_none(monkeypatch, build, beta, most):
    probes, evolve = [], _exact_chain.exact_metts
    monkeypatch.setattr(_exact_chain, "exact_metts", lambda *given: probes.append(given) or evolve(*given))
    result = qm.qmetts(build(), beta=beta, observables="energy", samples=50, **LOADED)
    assert bool(most) <= len(probes) <= most
    assert "stuck" not in result["energy"].flags


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "beta"),
    [(lambda: ring(10), 12), (lambda: qm.z2_chain(9), 12), (lambda: heisenberg(10), 12)],
    ids=["ring", "built-in chain", "Heisenberg chain"],
)
def test_rare_states_that_never_came_up_are_flagged_in_a_large_model(build, beta):
    model, options = build(), {**LOADED, "observables": "energy", "samples": 60, "shots": None}
    right = qm.exact(model, beta=beta)["energy"]
    runs = [qm.qmetts(model, beta=beta, **{**options, "seed": seed})["energy"] for seed in range(3)]
    missed = [found for found in runs if abs(found.mean - right) > 5 * found.error]
    assert missed
    assert all("rare_values" in found.flags for found in missed)


def test_the_summary_names_bases_that_are_not_the_default(pair):
    assert "bases" not in repr(qm.qmetts(pair, beta=1, samples=200, **LOADED))
    assert "bases: zxy, not the default zx\n" in repr(
        qm.qmetts(pair, beta=1, bases="zxy", samples=9, **LOADED)
    )
    assert "bases: zx, not the default zxy\n" in repr(
        qm.qmetts(two_qubits(), beta=1, bases="zx", samples=9, **LOADED)
    )
