"""A diagonal part that joins all pairs of qubits, as one exact operator."""

from itertools import combinations, product

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.ite._task import Task
from qmetts_pl.models import theory_of
from qmetts_pl.stabilizer import Pauli
from qmetts_pl.states import Accuracy
from qmetts_pl.states.matrix_product._tensors import identity
from qmetts_pl.states.matrix_product.diagonal import (
    as_train,
    has_long_range_strings,
    long_range_of,
    projector,
)

SITES = 10
#: The Z of each site, for each entry of a diagonal.
SPINS = np.array(list(product((1, -1), repeat=SITES)))


def values_of(terms):
    return sum(c * p.sign * SPINS[:, [q for q, _ in p.letters()]].prod(1) for c, p in terms)


def diagonal_of(factor):
    train, vector = as_train(factor, identity(SITES), 0.0), np.ones((1, 1))
    for tensor in train.tensors:
        vector = np.einsum("xa,assb->xsb", vector, tensor).reshape(-1, tensor.shape[3])
    return vector.ravel() * np.exp(train.log_norm), train.bond


def pairs(coupling):
    return [(coupling(j, k), Pauli(0, 1 << j | 1 << k)) for j, k in combinations(range(SITES), 2)]


def test_a_sum_of_charges_has_an_exact_exponential_whose_bond_is_the_field():
    terms = [*pairs(lambda j, k: 0.3 * (SITES - k)), (0.7, Pauli(0, 0b100, True)), (0.2, Pauli(0, 0b111))]
    found, bond = diagonal_of(long_range_of(terms, SITES).exponential(0.5, cutoff=1.0))
    # Even the entries that are 1e-20 of the largest.
    np.testing.assert_allclose(np.log(found), -0.5 * values_of(terms), atol=1e-10)
    assert bond == SITES


def test_a_field_of_many_values_is_exponentiated_to_the_cutoff():
    terms = pairs(lambda j, k: 0.8 ** (k - j))
    found, bond = diagonal_of(long_range_of(terms, SITES).exponential(0.5, cutoff=1e-12))
    expected = np.exp(-0.5 * values_of(terms))
    assert np.linalg.norm(found - expected) < 1e-5 * np.linalg.norm(expected)
    assert bond < 16


def test_the_projector_onto_one_value_of_a_sum():
    terms = [*((1.0 + q % 2, Pauli(0, 1 << q)) for q in range(SITES)), (1.0, Pauli(0, 0b1111111111, True))]
    for value in np.unique(values_of(terms))[[0, 3, -1]]:
        found, _ = diagonal_of(projector(terms, value, SITES, 100))
        np.testing.assert_allclose(found, values_of(terms) == value, atol=1e-12)
    assert projector(terms, 0.0, SITES, 4) is None


def test_only_many_terms_of_low_rank_are_of_long_range():
    rng = np.random.default_rng(0)
    assert long_range_of(pairs(lambda j, k: rng.normal()), SITES) is None
    lattices = [
        qm.z2_lattice(shape, periodic=True, matter=m) for shape in [(4, 4), (2, 2, 4)] for m in (True, False)
    ]
    for model in [qm.z2_chain(30), qm.z2_chain(30, periodic=True), *lattices]:
        logical = Task.of(theory_of(model), 1.0, 0.0).structure.logical
        assert not has_long_range_strings(logical, model.logical_qubits)


def infidelities(model, state, beta, method):
    """The true one, and the reported one."""
    found = qm.evolve(model, state, beta=beta, method=method)
    exact = qm.evolve(model, state, beta=beta, method=qm.ExactITE())
    return 1 - abs(np.vdot(exact.vector, found.vector)) ** 2, found.infidelity


@pytest.mark.parametrize("state", ["z:0110100110", "x:0010111010", "y:0010111010"])
@pytest.mark.parametrize(("couplings", "beta"), [({}, 6.0), ({"g": 3, "mass": 1, "theta": 2}, 1.0)])
def test_states_of_the_schwinger_model_meet_their_tol(state, couplings, beta):
    model = qm.schwinger_chain(SITES, **couplings)
    true, reported = infidelities(model, state, beta, qm.MatrixProductITE(tol=1e-5))
    assert true < SITES * 1e-5
    assert true < 5 * reported


@pytest.mark.filterwarnings("ignore::qmetts_pl.QMETTSWarning")
@pytest.mark.parametrize(("couplings", "beta"), [({}, 4.0), ({"g": 1.5, "mass": 0.25, "theta": 1.5}, 2.0)])
def test_the_check_sees_the_error_of_charges_that_start_far_apart(couplings, beta):
    model = qm.schwinger_chain(SITES, **couplings)
    true, reported = infidelities(model, "z:0000011111", beta, qm.MatrixProductITE(tol=1e-5))
    assert true < 3 * reported


def test_charges_far_apart_get_shorter_steps():
    model = qm.schwinger_chain(16, g=1.5)
    true, _ = infidelities(model, "z:" + "0" * 8 + "1" * 8, 0.5, qm.MatrixProductITE(tol=1e-4))
    assert true < 16 * 1e-4


def test_a_cutoff_serves_as_well():
    true, reported = infidelities(qm.schwinger_chain(SITES), "x:0010111010", 1.0, qm.MatrixProductITE())
    assert true < min(1e-6, 5 * reported)


def test_another_model_with_all_pairs():
    coupled = sum(0.5 * qml.Z(j) @ qml.Z(k) for j, k in combinations(range(SITES), 2))
    model = qm.Model(coupled + sum(qml.X(n) for n in range(SITES)))
    for state in ("z:0110100110", "x:0010111010"):
        true, _ = infidelities(model, state, 2.0, qm.MatrixProductITE(tol=1e-5))
        assert true < SITES * 1e-5


def test_the_work_at_forty_sites_is_predicted():
    propagator = Task.of(theory_of(qm.schwinger_chain(40)), 2.0, 0.0).matrix_product(Accuracy(tol=1e-4))
    evolved = propagator.evolve(qm.BasisState("x", np.random.default_rng(0).integers(2, size=40)))
    assert 0.5 < propagator.work.bond / evolved.state.bond < 2
    assert evolved.infidelity < 40 * 1e-4
