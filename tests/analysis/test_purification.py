import json
import math
import pickle

import numpy as np
import pennylane as qml
import pytest
import scipy.special

import qmetts_pl as qm
from qmetts_pl.analysis import purification_within
from qmetts_pl.states.matrix_product.thermal import _cooling
from tests import free_fermions
from tests.known_values import MATTER, PURE
from tests.oracles import complex_model, generator, projector

FLUCTUATIONS = ["heat_capacity", "number_susceptibility"]


def assert_agrees(found, expected, atol):
    """Within `atol`, and within three of the reported errors."""
    for name, value in expected.items():
        if name == "log_partition":
            mean, error = found.log_partition, found.log_partition_error
        else:
            mean, error = found[name], found.errors[name]
        assert np.shape(mean) == np.shape(error) == np.shape(value)
        assert np.all(abs(mean - value) <= np.minimum(atol, 3 * error)), (name, mean, value, error)


def random_model(rng):
    """Strings of up to three neighbours, whose strengths span two decades. Half of the models are complex."""
    qubits, letters = int(rng.integers(3, 9)), "XYZ" if rng.random() < 0.5 else "XZ"

    def word(start, length):
        return qml.pauli.PauliWord({q: str(rng.choice(list(letters))) for q in range(start, start + length)})

    def words(count):
        return [word(int(rng.integers(qubits - n + 1)), n) for n in rng.integers(1, 4, count)]

    def total(count):
        return sum(float(rng.normal() * 10 ** rng.uniform(-2, 0)) * each for each in words(count))

    observables = {"sum": total(qubits), "strings": words(5), "long": word(0, qubits)}
    hamiltonian, number = total(3 * qubits) * 3.0, total(qubits)
    return qm.Model(hamiltonian, number=number, observables=observables, wires=range(qubits))


def test_ten_sites_agree_with_exact_at_each_temperature_of_a_list():
    chain, betas = qm.z2_chain(10), [2.0, 0.0, 0.05, 1.0, 2.0]
    asked = [*chain.observables, *FLUCTUATIONS, {"meson": [chain.meson_string(1, n) for n in range(2, 11)]}]
    results = qm.purification(chain, beta=betas, mu=2.5, observables=asked)
    for beta, found in zip(betas, results, strict=True):
        exact = qm.exact(chain, beta=beta, mu=2.5, observables=asked)
        assert list(found) == list(found.errors) == list(exact)
        assert [type(value) for value in found.values()] == [type(value) for value in exact.values()]
        assert_agrees(found, exact, 1e-4)


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(qm.z2_lattice((3, 2), **MATTER), marks=pytest.mark.slow),
        qm.z2_chain(6, periodic=True),
        qm.z2_lattice((4, 3), **PURE),
        pytest.param(qm.z2_lattice((4, 2), **MATTER), marks=pytest.mark.slow),
    ],
    ids=["ladder", "ring", "dual frame", "longer ladder"],
)
def test_other_lines_agree_with_exact(model):
    point = {"beta": 1.0, "observables": [*model.observables, "heat_capacity"]}
    point["mu"] = 0.0 if model.number is None else 0.5
    assert_agrees(qm.purification(model, **point), qm.exact(model, **point), 1e-3)


@pytest.mark.parametrize(
    ("model", "mu"),
    [
        (qm.z2_chain(4), 2.5),
        (complex_model(), 0.0),
        (qm.Model(0.7 * qml.Z(0) + 2 * qml.I(0), [qml.Z(0)]), 0.0),
        (qm.Model(qml.X(0)), 0.0),
        (qm.Model(2 * qml.I(0), observables={"z": qml.Z(0)}), 0.0),
    ],
    ids=["chain", "complex", "no logical qubit", "one qubit", "constant"],
)
def test_log_partition_counts_the_physical_space_and_the_constant(model, mu):
    weights, vectors = np.linalg.eigh(projector(model))
    physical = vectors[:, weights > 0.5]
    levels = np.linalg.eigvalsh(physical.conj().T @ generator(model, mu) @ physical)
    point = {"beta": 1.5, "mu": mu, "observables": [*model.observables, "heat_capacity"]}
    expected = {**qm.exact(model, **point), "log_partition": scipy.special.logsumexp(-1.5 * levels)}
    assert_agrees(qm.purification(model, **point, tol=1e-5), expected, 1e-5)


@pytest.mark.parametrize(
    ("sites", "beta", "atol"),
    [
        (16, 1.0, 1e-4),
        pytest.param(100, 1.0, 1e-3, marks=pytest.mark.slow),
        pytest.param(20, 14.0, 5e-3, marks=pytest.mark.slow),
    ],
)
def test_free_fermions(sites, beta, atol):
    chain, observables = qm.z2_chain(sites, g=0.0), free_fermions.observables(sites)
    found = qm.purification(chain, beta=beta, mu=2.5, observables=observables)
    expected = free_fermions.thermal_values(sites, beta, 2.5)
    assert_agrees(found, expected, atol)
    assert abs(found["energy"] - expected["energy"]) < 2e-5 * sites
    assert abs(found["chiral_condensate"] - expected["chiral_condensate"]) < 2e-5


@pytest.mark.parametrize(
    ("sites", "values"),
    [
        (20, (-1.12123, 0.02140, 0.45857)),
        pytest.param(50, (-1.17233, 0.02016, 0.45152), marks=pytest.mark.slow),
        pytest.param(100, (-1.18937, 0.01974, 0.44917), marks=pytest.mark.slow),
    ],
)
def test_the_values_of_tenpys_purification(sites, values):
    # From TeNPy 1.1.1, extrapolated from steps of 0.05 and 0.025, which leaves an error near 1e-4.
    names = ["energy_density", "chiral_condensate", "number_density"]
    found = qm.purification(qm.z2_chain(sites), beta=1.0, mu=2.5, observables=names)
    np.testing.assert_allclose(list(found.values()), values, rtol=0, atol=3e-4)


@pytest.mark.filterwarnings("ignore:At beta")
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 60))]
)
def test_the_true_error_is_below_three_times_the_reported_one(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    point = {"beta": 10 ** rng.uniform(-1.5, 0.8), "mu": rng.normal()}
    point["observables"] = [*model.observables, *FLUCTUATIONS]
    effort = [{}, {"tol": 1.0}, {"tol": 1e-4, "max_bond": 8}][seed % 3]
    assert_agrees(qm.purification(model, **point, **effort), qm.exact(model, **point), math.inf)


def test_couplings_between_all_pairs_of_a_small_model():
    rng = np.random.default_rng(0)
    pairs = [qml.Z(a) @ qml.Z(b) for a in range(6) for b in range(a)] + [qml.X(a) for a in range(6)]
    model = qm.Model(qml.dot(rng.normal(size=len(pairs)) / 2, pairs))
    point = {"beta": 1.0, "observables": ["energy", "heat_capacity"]}
    assert_agrees(qm.purification(model, **point), qm.exact(model, **point), 1e-4)


def test_tol_is_reached_or_warned_of():
    chain, point = qm.z2_chain(6), {"beta": 2.0, "mu": 2.5}
    exact = qm.exact(chain, **point)
    for tol in (1e-2, 1e-6):
        found = qm.purification(chain, **point, tol=tol)
        assert tol / 100 < max(found.errors.values()) <= tol
        assert_agrees(found, exact, tol)
    with pytest.warns(qm.QMETTSWarning, match="energy an error of .* max_bond = 6: raise it") as caught:
        assert_agrees(qm.purification(chain, **point, max_bond=6), exact, math.inf)
    assert caught[0].filename == __file__
    with pytest.warns(qm.QMETTSWarning, match="No finer run"):
        qm.purification(qm.z2_chain(2), **point, tol=1e-15)


def test_a_list_of_betas_is_one_pass(monkeypatch):
    products, product = [], _cooling.product
    monkeypatch.setattr(_cooling, "product", lambda *arguments: products.append(1) or product(*arguments))
    counts = []
    for beta in (8.0, np.arange(1.0, 9.0)):
        products.clear()
        qm.purification(qm.z2_chain(4), beta=beta, mu=2.5, tol=1.0)
        counts.append(len(products))
    # Cooling anew for each β would take 4.5 times the products.
    assert counts[1] <= 1.5 * counts[0]


def test_many_close_temperatures_lose_no_accuracy():
    chain, betas = qm.z2_chain(6), np.linspace(0.02, 1.0, 50)
    found = qm.purification(chain, beta=betas, mu=2.5, tol=1.0)[-1]
    assert_agrees(found, qm.exact(chain, beta=1.0, mu=2.5), 1e-3)


def test_a_result_is_a_dict_that_survives_json_and_a_worker():
    found = qm.purification(qm.z2_chain(2), beta=np.float64(1.0))
    assert json.loads(json.dumps(found)) == found
    copy = pickle.loads(pickle.dumps(found))
    assert (copy, copy.errors, copy.log_partition) == (found, found.errors, found.log_partition)


def test_progress_goes_to_standard_error(capsys):
    qm.purification(qm.z2_chain(2), beta=1.0, progress=True)
    shown = capsys.readouterr()
    assert not shown.out
    assert "Cooling at cutoff 1e-07" in shown.err
    assert "100/100" in shown.err


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"beta": -1.0}, ValueError, "beta must be non-negative"),
        ({"beta": []}, ValueError, "beta is empty"),
        ({"beta": [[1.0, 2.0]]}, TypeError, "beta must be a real number"),
        ({"beta": "1"}, TypeError, "beta must be a real number"),
        ({"beta": math.inf}, ValueError, "use qm.exact"),
        ({"beta": 1e9}, ValueError, "over 10,000 steps"),
        ({"tol": 0}, ValueError, "tol must be positive"),
        ({"max_bond": 1}, ValueError, "max_bond must be at least 2"),
        ({"model": complex_model(), "mu": 1.0}, ValueError, "no number operator"),
        ({"model": qm.z2_lattice((3, 3, 3))}, ValueError, "lies on a line.*qm.qmetts"),
        ({"model": qm.z2_chain(4).with_number(0), "mu": 1.0}, ValueError, "mu must be 0"),
        ({"model": qm.z2_chain(40), "max_bond": 10**7}, MemoryError, "Lower max_bond"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        qm.purification(**{"model": qm.z2_chain(4), "beta": 1.0, **arguments})


def test_growing_bonds_end_a_hopeless_cooling_near_its_start():
    with pytest.raises(ValueError, match=r"out of reach: the bonds at beta = \d\b"):
        qm.purification(qm.z2_chain(20), beta=5000.0, mu=2.5)


def test_an_unasked_purification_gives_what_it_can_in_time():
    chain = qm.z2_chain(4)
    assert purification_within(0.0, chain, betas=[1.0], mu=0.0) == [None]
    assert purification_within(1e3, qm.z2_lattice((3, 3, 3)), betas=[1.0], mu=0.0) == [None]
    for beta, found in zip(
        [2.0, 1.0], purification_within(1e3, chain, betas=[2.0, 1.0], mu=0.5), strict=True
    ):
        assert_agrees(found, qm.exact(chain, beta=beta, mu=0.5), 1e-5)
