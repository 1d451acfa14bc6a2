"""`MatrixProductITE(tol=)`, against exact vectors."""

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.ite import metts_of, task_of
from qmetts_pl.states import expectations
from qmetts_pl.states.matrix_product.evolution import _schemes
from tests import oracles


def pure(shape, **options):
    return qm.z2_lattice(shape, matter=False, electric=0.4, **options)


def heisenberg(sites):
    return qm.Model(sum(p(n) @ p(n + 1) for n in range(sites - 1) for p in (qml.X, qml.Y, qml.Z)))


MODELS = {
    "chain": lambda: qm.z2_chain(10),
    "ring": lambda: qm.z2_chain(10, periodic=True),
    "matter": lambda: qm.z2_lattice((4, 2), mass=0.3),
    "plane": lambda: pure((4, 5)),
    "charges": lambda: pure((5, 4), charges=[(1, 1), (3, 2)]),
    "cylinder": lambda: pure((3, 4), periodic=(True, False)),
    "torus": lambda: pure((3, 3), periodic=True),
    "box": lambda: pure((3, 2, 2)),
    "heisenberg": lambda: heisenberg(10),
}


def random_state(model, basis, seed=0):
    return qm.BasisState(basis, np.random.default_rng(seed).integers(2, size=model.logical_qubits))


def true_infidelity(evolution, problem):
    return 1 - abs(np.vdot(problem.target(evolution.initial), evolution.vector)) ** 2


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("beta", "tol"),
    [(1.0, 3e-4), *(pytest.param(*point, marks=pytest.mark.slow) for point in [(0.3, 1e-8), (6.0, 1e-5)])],
)
def test_a_state_meets_its_tol_and_knows_its_infidelity_within_a_factor_of_three(name, beta, tol):
    model = MODELS[name]()
    problem = qm.ITEProblem(model, beta=beta, mu=0.0 if model.number is None else 1.0)
    for basis in "zxy":
        evolution = qm.MatrixProductITE(tol=tol).evolve(problem, random_state(model, basis))
        true = true_infidelity(evolution, problem)
        assert evolution.converged
        assert true < tol * model.logical_qubits
        assert 1 / 3 < evolution.infidelity / true < 3


@pytest.mark.slow
def test_states_of_a_plane_with_matter_are_those_of_the_exact_method():
    plane = qm.z2_lattice((4, 3))
    problem = qm.ITEProblem(plane, beta=1.0, mu=1.0)
    for basis in "zx":
        state = random_state(plane, basis)
        ours = qm.evolve(plane, state, beta=1.0, mu=1.0)
        true = 1 - abs(np.vdot(qm.ExactITE().evolve(problem, state).vector, ours.vector)) ** 2
        assert ours.converged
        assert true < 5e-3
        assert 1 / 3 < ours.infidelity / true < 3


@pytest.mark.parametrize(
    "model", [oracles.complex_model(), qm.Model(qml.Z(0), [-qml.Z(0)]), qm.Model(qml.X(0) + qml.Z(0))]
)
@pytest.mark.parametrize("beta", [0.0, 1.3])
def test_its_gates_make_the_state_of_expm(model, beta):
    evolution = qm.evolve(model, random_state(model, "x"), beta=beta, method=qm.MatrixProductITE(tol=1e-7))
    made = oracles.run_gates(model, evolution.operations)
    assert 1 - abs(np.vdot(oracles.metts(model, evolution.initial, beta), made)) ** 2 < 1e-6


def test_a_state_that_misses_is_evolved_again_more_finely(monkeypatch):
    monkeypatch.setattr(_schemes, "_CUTOFFS", 0.01)
    monkeypatch.setattr(_schemes, "_CUTOFFS_PER_SWEEP", 0.0)
    chain, method = qm.z2_chain(10), qm.MatrixProductITE(tol=1e-5)
    problem, state = qm.ITEProblem(chain, beta=2.0), random_state(chain, "x")
    assert not method._traits(task_of(problem)).evolve_in_run(problem, state, True).converged
    assert true_infidelity(method.evolve(problem, state), problem) < 1e-4


def test_reaching_max_bond_warns():
    plane = pure((4, 4))
    with pytest.warns(qm.QMETTSWarning, match="max_bond = 2"):
        qm.evolve(plane, random_state(plane, "x"), beta=1.0, method=qm.MatrixProductITE(tol=1e-5, max_bond=2))


def test_the_check_sees_the_true_shift_of_the_energy():
    plane = pure((5, 4))
    problem = qm.ITEProblem(plane, beta=1.0)
    task = task_of(problem)
    evolution = qm.MatrixProductITE(tol=1e-3).evolve(problem, random_state(plane, "x"))
    metts = metts_of(evolution)
    states = metts.preparation.state, metts.exact_state, problem.target(evolution.initial)
    fitted, checked, exact = (expectations(state, task.structure.logical) for state in states)
    assert np.linalg.norm(checked - exact) < np.linalg.norm(fitted - exact) / 3


def test_a_named_cutoff_keeps_the_logical_qubits():
    plane = pure((4, 4))
    for method in (qm.MatrixProductITE(), qm.MatrixProductITE(cutoff=1e-6)):
        evolution = qm.evolve(plane, random_state(plane, "z"), beta=0.2, method=method)
        assert not metts_of(evolution).preparation.state.frame
