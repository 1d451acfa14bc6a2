"""The frame and the order of a lattice, and states that are held in them."""

import numpy as np
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.ite import metts_of, task_of
from qmetts_pl.stabilizer import bits
from qmetts_pl.states import MatrixProductState, expectations
from qmetts_pl.states._moments import second_moment


def structure(model):
    return task_of(qm.ITEProblem(model, beta=1.0)).structure


@pytest.mark.parametrize("shape", [(9, 5), (5, 9), (6, 6), (2, 12)])
def test_a_pure_plane_becomes_an_ising_model_row_by_row_along_its_short_side(shape):
    found = structure(qm.z2_lattice(shape, matter=False, charges=[(0, 1), (1, 1)]))
    placed, width = found.arrangement.place(found.logical), min(shape) - 1
    assert sorted(p.x for p in placed if p.x) == [1 << n for n in range(width * (max(shape) - 1))]
    assert all(not (p.x and p.z) and p.weight <= 2 for p in placed)
    pairs = [list(bits(p.z)) for p in placed if p.weight == 2]
    assert {b - a for a, b in pairs} == {1, width}


def test_a_chain_and_a_model_of_your_own_keep_their_logical_qubits():
    plane = qm.z2_lattice((4, 4), matter=False)
    for model in (qm.z2_chain(20), qm.Model(plane.hamiltonian, plane.gauss_laws)):
        found = structure(model)
        assert found.arrangement == ((), found.layout.order)


@pytest.mark.parametrize("basis", "zx")
def test_a_state_in_a_frame_keeps_its_label(basis):
    plane = qm.z2_lattice((4, 4), matter=False)
    frame, order = structure(plane).arrangement
    state = qm.BasisState(basis, "011010001")
    held = MatrixProductState.from_basis_state(state, order, frame)
    assert frame
    assert held.bond == 1
    np.testing.assert_allclose(held.to_vector(), qm.ITEProblem(plane, beta=1.0).vector(state), atol=1e-14)
    assert held.collapses(basis, np.random.default_rng(0), 1) == [state]


def test_a_state_in_a_frame_has_the_moments_of_its_vector():
    plane = qm.z2_lattice((4, 4), matter=False)
    evolution = qm.evolve(plane, "x:011010001", beta=1.0, method=qm.MatrixProductITE(tol=1e-6))
    held, strings = metts_of(evolution).preparation.state, structure(plane).logical
    weights = np.cos(np.arange(len(strings)))
    np.testing.assert_allclose(
        expectations(held, strings), expectations(evolution.vector, strings), atol=1e-9
    )
    assert second_moment(held, strings, weights) == pytest.approx(
        second_moment(evolution.vector, strings, weights)
    )
    measured = evolution.qnode("qmetts.mps", [plane.hamiltonian, plane.gauss_laws[5]])(evolution.angles)
    exact = qm.evolve(plane, evolution.initial, beta=1.0, method=qm.ExactITE())
    energy = exact.qnode("qmetts.mps", qml.expval(plane.hamiltonian))(exact.angles)
    assert measured == pytest.approx((energy, 1), abs=5e-3)
