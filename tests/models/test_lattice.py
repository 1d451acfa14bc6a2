import math
from itertools import product

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmetts_pl as qm
from tests.oracles import assert_unbiased_physical_bases, assert_within_errors, thermal


@st.composite
def lattices(draw):
    shape = draw(st.lists(st.integers(2, 4), min_size=1, max_size=3).filter(lambda s: math.prod(s) <= 32))
    matter = draw(st.booleans())
    periodic = [draw(st.booleans()) and not (matter and length % 2) for length in shape]
    charges = draw(st.lists(st.sampled_from(list(product(*map(range, shape)))), unique=True, max_size=4))
    return qm.z2_lattice(
        shape, periodic=periodic, matter=matter, charges=charges[len(charges) % 2 * (not matter) :]
    )


@given(lattices())
def test_random_lattices_have_unbiased_bases_and_a_product_z_basis(model):
    assert_unbiased_physical_bases(model.gauss_laws, model.wires)
    label = model.label(qm.BasisState("z", [1] * model.logical_qubits))
    assert [symbol in "01" for symbol in label] == [wire.startswith("s") for wire in model.wires]


@pytest.mark.parametrize("sites", [2, 3, 4, 9, 200])
def test_the_chains_basis_joins_neighbours_in_depth_two(sites):
    model = qm.z2_chain(sites)
    basis = qm.PhysicalXBasis(model.gauss_laws, model.wires)
    pairs = [model.wires.indices(gate.wires) for gate in basis.decomposition() if len(gate.wires) == 2]
    assert len(pairs) == basis.two_qubit_gates <= 2 * sites - 3
    assert basis.two_qubit_depth <= 2
    assert all(abs(a - b) == 1 for a, b in pairs)


@pytest.mark.parametrize(
    ("shape", "periodic"), [((6,), True), ((5, 3), False), ((8, 8), True), ((4, 4, 4), True)]
)
def test_matter_takes_two_gates_per_link(shape, periodic):
    model = qm.z2_lattice(shape, periodic=periodic)
    basis = qm.PhysicalXBasis(model.gauss_laws, model.wires)
    assert basis.two_qubit_gates <= 2 * (len(model.wires) - math.prod(shape))
    assert basis.two_qubit_depth <= 2 * len(shape) + 1


@pytest.mark.parametrize(("shape", "gates", "depth"), [((32, 32), 4200, 45), ((8, 8, 8), 4600, 80)])
def test_large_pure_tori_stay_shallow(shape, gates, depth):
    model = qm.z2_lattice(shape, periodic=True, matter=False)
    basis = qm.PhysicalXBasis(model.gauss_laws, model.wires)
    entangling = qml.tape.QuantumScript([gate for gate in basis.decomposition() if len(gate.wires) == 2])
    assert len(entangling) == basis.two_qubit_gates <= gates
    assert entangling.graph.get_depth() == basis.two_qubit_depth <= depth


def test_hopping_is_that_of_free_fermions_with_half_a_flux_per_plaquette():
    # A large magnetic coupling freezes the links, and the staggered phases then give levels ±√2, twice.
    model = qm.z2_lattice((2, 2), electric=0.0, magnetic=40.0)
    fillings = [f for f in product((0, 1), repeat=4) if sum(f) % 2 == 0]
    energies = np.array(fillings) @ (2**0.5 * np.array([1, 1, -1, -1]))
    free = energies @ np.exp(-energies) / np.exp(-energies).sum()
    assert qm.exact(model, beta=1)["energy"] + 40 == pytest.approx(free, abs=1e-9)


def test_loops_and_mesons_are_observables():
    lattice = qm.z2_lattice((2, 2), mass=0.3)
    wanted = {"loop": lattice.wilson_loop((0, 0)), "meson": lattice.meson_string((0, 0), (1, 1))}
    wanted["link"] = lattice.meson_string((0, 0), (1, 0))
    dense = thermal(
        qm.Model(lattice.hamiltonian, lattice.gauss_laws, number=lattice.number, observables=wanted), 1, 0.5
    )
    del dense["energy"]
    assert qm.exact(lattice, beta=1, mu=0.5, observables=wanted) == pytest.approx(dense, abs=1e-10)
    assert dense["loop"] == pytest.approx(qm.exact(lattice, beta=1, mu=0.5)["plaquette"])
    assert_within_errors(qm.qmetts(lattice, beta=1, mu=0.5, observables=wanted, seed=0), dense)


def test_a_meson_string_is_a_fermion_bilinear():
    lattice = qm.z2_lattice(3)
    sites = [lattice.site(n) for n in range(3)]
    # |0> is occupied here, so our creation operator is PennyLane's annihilation operator.
    hop = qml.jordan_wigner(qml.FermiA(0) * qml.FermiC(2), wire_map=dict(enumerate(sites)))
    expected = (hop + qml.adjoint(hop, lazy=False)) @ qml.Z(lattice.link(0)) @ qml.Z(lattice.link(1))
    found = lattice.meson_string(0, 2)
    np.testing.assert_allclose(
        *(qml.matrix(o, wire_order=lattice.wires) for o in (found, expected)), atol=1e-14
    )


def test_a_large_loop_is_the_product_of_its_plaquettes():
    lattice = qm.z2_lattice((4, 3), periodic=(True, False), matter=False)
    plaquettes = qml.prod(*(lattice.wilson_loop((x, y)) for x in (3, 0) for y in (0, 1)))
    assert lattice.wilson_loop((3, 0), size=(2, 2)).pauli_rep == plaquettes.pauli_rep


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qm.z2_lattice((2, 2), charges=[(2, 0)]), r"\(2, 0\) is off the lattice"),
        (lambda: qm.z2_lattice((2, 2), matter=False, charges=[(0, 0)]), "odd number of charges"),
        (lambda: qm.z2_lattice((3, 2), periodic=True), "Axis 0 is periodic with the odd length 3"),
        (lambda: qm.z2_chain(3, periodic=True), "odd length 3"),
        (lambda: qm.z2_lattice((2, 2, 2, 2)), "one to three axes"),
        (lambda: qm.z2_lattice((2, 2), charges=[(0, 0), (0, 0)]), "listed twice"),
        (lambda: qm.z2_lattice((2, 2)).wilson_loop((1, 1)), "the lattice ends"),
        (lambda: qm.z2_lattice((2, 2), matter=False).site((0, 0)), "no matter"),
    ],
)
def test_bad_lattices_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
