import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl._display import with_error
from tests.oracles import complex_model
from tests.statistics.test_derive import assert_covers

FLUCTUATIONS = ["heat_capacity", "number_susceptibility"]
POINT = {"beta": 1.0, "mu": 2.5}


def assert_agrees(result, expected):
    """4σ, once the reported bias is taken off."""
    for name, value in expected.items():
        found = result[name]
        assert np.shape(found.mean) == np.shape(found.error) == np.shape(value)
        corrected = found.mean - (0 if found.bias is None else found.bias)
        assert np.all(abs(corrected - value) <= 4 * found.error + 1e-9), result.summary(expected)


def profile_of(model):
    return [qml.Z(wire) if wire.startswith("s") else qml.X(wire) for wire in model.wires]


@pytest.fixture(scope="module")
def result():
    chain = qm.z2_chain(4)
    asked = ["energy", {"wires": profile_of(chain), "first": qml.Z("s1")}, *FLUCTUATIONS]
    return qm.qmetts(chain, **POINT, observables=asked, samples=4000, shots=20, chains=2, seed=0)


def test_the_chain_agrees_with_diagonalization(chain, result):
    asked = ["energy", {"wires": profile_of(chain), "first": qml.Z("s1")}, *FLUCTUATIONS]
    assert list(result) == ["energy", "wires", "first", *FLUCTUATIONS]
    assert_agrees(result, qm.exact(chain, **POINT, observables=asked))
    assert all(result[name].error < 0.1 * result[name].mean for name in FLUCTUATIONS)


@pytest.mark.parametrize(
    "options",
    [{"shots": 10}, {"shots": None}, {"shots": 10, "postselect": True}, {"shots": 10, "circuits": "tapered"}],
)
@pytest.mark.slow
def test_a_plaquette_agrees_with_diagonalization(options):
    lattice, point = qm.z2_lattice((2, 2), mass=0.3), {"beta": 0.7, "mu": 0.5, "observables": FLUCTUATIONS}
    assert_agrees(qm.qmetts(lattice, **point, **options, samples=4000, seed=0), qm.exact(lattice, **point))


@pytest.mark.slow
def test_brickwork_circuits_agree_with_diagonalization():
    chain, point = qm.z2_chain(3), {**POINT, "observables": FLUCTUATIONS}
    found = qm.qmetts(chain, **point, method=qm.BrickworkQITE(), samples=4000, shots=10, seed=0)
    assert_agrees(found, qm.exact(chain, **point))


@pytest.mark.slow
def test_a_number_that_is_not_diagonal():
    model = qm.Model(complex_model().hamiltonian, number=qml.X(0) + qml.Z(0) @ qml.Y(1) + qml.Z(1) + 5)
    point = {"beta": 1.0, "mu": 0.4, "observables": FLUCTUATIONS}
    found = qm.qmetts(model, **point, method=qm.ExactITE(), samples=4000, shots=10, seed=0)
    assert_agrees(found, qm.exact(model, **point))


def test_a_constant_has_no_fluctuation():
    model = qm.Model(2 * qml.I(0), number=qml.I(0))
    found = qm.qmetts(model, beta=1.0, observables=FLUCTUATIONS, method=qm.ExactITE(), samples=50, seed=0)
    assert [(value.mean, value.error) for value in found.values()] == [(0, 0), (0, 0)]


def test_the_susceptibility_leaves_the_rest_of_a_run_as_it_is(pair):
    options = {"method": qm.ExactITE(), "burn_in": 0, "seed": 0}
    plain, more = (
        qm.qmetts(pair, **POINT, observables=[*pair.observables, *extra], **options)
        for extra in ([], ["number_susceptibility"])
    )
    assert more.circuit_executions == plain.circuit_executions == 4000
    np.testing.assert_allclose(more["energy"].series, plain["energy"].series, atol=1e-12)
    number = plain["number_density"]
    assert more["number_susceptibility"].mean == pytest.approx(number.series.var() + number.error**2)


@pytest.mark.slow
def test_fifty_sites_agree_with_free_fermions():
    sites, mass = 50, 0.5
    chain = qm.z2_chain(sites, g=0.0, mass=mass, origin=0)
    hops = np.eye(sites, k=1) + np.eye(sites, k=-1)
    energies, modes = np.linalg.eigh(-2 * hops - mass * np.diag((-1.0) ** np.arange(sites)))
    filling = 1 / (1 + np.exp(energies - 2.5))
    correlations = modes * filling @ modes.T
    profiles = {
        "density": [(1 + qml.Z(chain.site(n))) / 2 for n in range(sites)],
        "meson": [chain.meson_string(20, n) for n in (21, 22, 23)],
    }
    found = qm.qmetts(
        chain, **POINT, observables=["number_susceptibility", profiles], samples=100, shots=20, seed=0
    )
    expected = {
        "number_susceptibility": filling @ (1 - filling),
        "density": np.diag(correlations),
        "meson": 2 * correlations[20, 21:24],
    }
    assert_agrees(found, expected)


def test_a_profile_holds_the_estimates_of_its_operators(result):
    profile, first = result["wires"], result["first"]
    assert [chain.shape for chain in result.chains("wires")] == [(2000, 7)] * 2
    np.testing.assert_allclose(profile.series[:, 0], first.series)
    for field in ("mean", "error", "tau", "var_shot"):
        assert getattr(profile, field)[0] == pytest.approx(getattr(first, field))


def test_derive_allows_for_correlations(result):
    total = result.derive(lambda means: means["wires"][0] - means["first"] + means["heat_capacity"])
    assert (total.mean, total.error) == pytest.approx(
        (result["heat_capacity"].mean, result["heat_capacity"].error)
    )


@pytest.mark.slow
def test_error_bars_cover_over_many_seeds(pair):
    asked = ["energy", "number_density", *FLUCTUATIONS]
    exact, pulls = qm.exact(pair, **POINT, observables=asked), []
    for seed in range(200):
        run = qm.qmetts(pair, **POINT, observables=asked, method=qm.ExactITE(), seed=seed)
        found = [run.derive(lambda m: m["energy"] / m["number_density"]), *(run[n] for n in FLUCTUATIONS)]
        right = [exact["energy"] / exact["number_density"], *(exact[name] for name in FLUCTUATIONS)]
        pulls.append([(value.mean - truth) / value.error for value, truth in zip(found, right, strict=True)])
    for column in np.transpose(pulls):
        assert_covers(column)


def test_snapshots_are_thermal_and_obey_the_gauss_laws(chain, result):
    shots = result.snapshots()
    labels = [chain.label(state) for state in result.states if state.basis == "z"]
    assert shots.tolist() == [[1 if symbol in "0+" else -1 for symbol in label] for label in labels]
    flux = np.column_stack([np.ones(len(shots)), shots[:, 1::2]])
    assert np.all(flux[:, :-1] * shots[:, :-1:2] * flux[:, 1:] == [-1, 1, -1])
    exact = qm.exact(chain, **POINT, observables={"wires": profile_of(chain)})["wires"]
    # 4σ, for a τ of up to 2.
    assert np.all(abs(shots.mean(0) - exact) < 4 * np.sqrt(2 / len(shots)))


def test_snapshots_of_a_tapered_run_with_a_charge():
    lattice = qm.z2_lattice((2, 2), charges=[(0, 1)])
    run = qm.qmetts(lattice, beta=0.5, method=qm.ExactITE(), circuits="tapered", samples=40, seed=0)
    values = dict(zip(lattice.wires, run.snapshots().T, strict=True))
    for law in lattice.gauss_laws:
        ((word, sign),) = law.pauli_rep.items()
        assert (sign * np.prod([values[wire] for wire in word], axis=0)).tolist() == [1] * 20


def test_an_entangled_basis_has_no_snapshots():
    laws = [qml.X(0) @ qml.X(1) @ qml.X(2) @ qml.X(3), qml.Z(0) @ qml.Z(1) @ qml.Z(2) @ qml.Z(3)]
    run = qm.qmetts(qm.Model(qml.Z(0) @ qml.Z(1), laws), beta=0.5, method=qm.ExactITE(), samples=10, seed=0)
    with pytest.raises(ValueError, match=r"entangled.*result.states"):
        run.snapshots()


def test_a_loaded_result_derives_and_gives_snapshots(result):
    qm.save(result, "run.nc")
    loaded = qm.load("run.nc")
    ours, theirs = (run.derive(lambda m: m["wires"] * m["heat_capacity"]) for run in (result, loaded))
    np.testing.assert_equal(vars(ours), vars(theirs))
    np.testing.assert_array_equal(loaded.snapshots(), result.snapshots())


@pytest.mark.slow
def test_a_mitigated_result(pair):
    device = qml.noise.insert(
        qml.device("default.mixed", wires=pair.wires), qml.BitFlip, 0.03, position="end"
    )
    asked = ["energy", "number_susceptibility", {"wires": profile_of(pair)}]
    run = qm.qmetts(pair, **POINT, observables=asked, device=device, mitigate=True, samples=400, seed=0)
    for name in run:
        same = run.derive(lambda means, name=name: means[name])
        for field in ("mean", "error", "series"):
            np.testing.assert_allclose(getattr(same, field), getattr(run[name], field), atol=1e-12)
    text, as_run = run.summary(), run.unmitigated[1]["energy"]
    assert "as run" in text
    assert with_error(as_run.mean, as_run.error) in text
    assert "the device is noisy" not in text
    with pytest.raises(ValueError, match=r"unmitigated\[1\]"):
        run.snapshots()


def test_the_printout_shows_the_ends_of_a_long_profile(pair):
    asked = {"z": [n * qml.Z("s1") for n in range(1, 21)], "c": "heat_capacity"}
    run = qm.qmetts(pair, **POINT, observables=asked, method=qm.ExactITE(), samples=200, seed=0)
    exact = qm.exact(pair, **POINT, observables=asked)
    rows = [line.split() for line in run.summary(exact).splitlines()[2:12]]
    assert [row[0] for row in rows] == [
        *(f"z[{n}]" for n in range(4)),
        "...",
        *(f"z[{n}]" for n in range(16, 20)),
        "c",
    ]
    assert " ".join(rows[8][1:4]) == with_error(run["z"].mean[19], run["z"].error[19])
    assert rows[8][-1] == f"{exact['z'][19]:.6g}"
