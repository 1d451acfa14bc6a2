"""`from_circuit` against dense matrices on every wire."""

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
import scipy.stats

import qmetts_pl as qm
from tests.oracles import assert_derivative, basis_vector, generator, metts

PAIR = qm.z2_chain(2)
HOP, POINT = ["s1", "x1", "s2"], {"beta": 1.0, "mu": 2.5}


def post_selected(model, state, operations, ancillas):
    """The unnormalized state on the model's wires, where every ancilla is 0."""
    wires = [*model.wires, *ancillas]
    start = np.kron(basis_vector(model, state), np.eye(2 ** len(ancillas))[0])
    return (qml.matrix(qml.tape.QuantumScript(operations), wires) @ start)[:: 2 ** len(ancillas)]


def on_all_wires(model, evolution):
    return np.array([basis_vector(model, state) for state in model.basis_states()]).T @ evolution.vector


def dilation(model):
    matrix = generator(model, POINT["mu"])
    contraction = scipy.linalg.expm(-(matrix - np.linalg.eigvalsh(matrix)[0] * np.eye(len(matrix))) / 2)
    values, vectors = np.linalg.eigh(contraction)
    rest = vectors * np.sqrt(np.clip(1 - values**2, 0, 1)) @ vectors.conj().T
    return qml.QubitUnitary(np.block([[contraction, -rest], [rest, contraction]]), ["a", *model.wires])


LADDER = [qml.H("s1"), qml.H("s2"), qml.CNOT(["s1", "x1"]), qml.CNOT(["x1", "s2"])]
CIRCUITS = {
    "rotations": [qml.PauliRot(0.4, "XZY", HOP), qml.RX(0.3, "x1"), qml.IsingZZ(0.2, ["s1", "s2"])],
    "a ladder": [*LADDER, qml.RZ(0.7, "s2"), *reversed(LADDER)],
    "controlled": [qml.H("a"), qml.ctrl(qml.PauliRot(0.9, "XZX", HOP), "a"), qml.S("a"), qml.H("a")],
    "an ancilla twice": [qml.CRY(0.8, ["s1", "a"]), qml.PauliRot(1, "YZX", HOP), qml.CRX(0.5, ["s2", "a"])],
    "two in turn": [qml.PauliRot(1, "XZXY", [*HOP, "a"]), qml.CRY(0.6, ["s2", "b"])],
    "two at once": [qml.RY(1, "a"), qml.Toffoli(["a", "s1", "b"]), qml.CZ(["a", "s2"]), qml.RX(1, "a")],
    "evolution": [qml.evolve(PAIR.hamiltonian, 0.3), qml.TrotterProduct(PAIR.hamiltonian, 0.2, order=2)],
    "exponential": [qml.exp(qml.X("s1") @ qml.Z("x1") @ qml.Y("s2"), 0.3j), qml.adjoint(qml.T("s1"))],
    "a flip": [qml.Y("s1"), qml.Z("x1"), qml.GlobalPhase(0.2), qml.Barrier(HOP)],
    "a matrix": [dilation(PAIR)],
    "nothing": [],
}


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.parametrize("state", ["z:01", "x:10", "y:11"])
def test_the_state_and_its_success_are_those_of_the_matrices(name, state):
    evolution = qm.ITEProblem(PAIR, **POINT).from_circuit(state, CIRCUITS[name], ancillas=["a", "b"])
    expected = post_selected(PAIR, state, CIRCUITS[name], ["a", "b"])
    chance = np.vdot(expected, expected).real
    assert evolution.success_probability == pytest.approx(chance, abs=1e-10)
    assert abs(np.vdot(expected, on_all_wires(PAIR, evolution))) ** 2 == pytest.approx(chance, abs=1e-10)
    fidelity = abs(np.vdot(metts(PAIR, state, **POINT), expected)) ** 2 / chance
    assert evolution.infidelity == pytest.approx(1 - fidelity, abs=1e-10)
    whole = qml.matrix(qml.tape.QuantumScript([qml.I(HOP), *evolution.operations]), [*HOP, "a", "b"])
    assert abs(np.vdot(expected, whole[::4, 0])) == pytest.approx(chance, abs=1e-10)


def test_a_measured_ancilla_goes_on_as_a_fresh_one():
    def circuit():
        qml.CRY(0.8, ["s1", "a"])
        qml.measure("a", reset=True)
        qml.CRY(0.5, ["s2", "a"])

    problem = qm.ITEProblem(PAIR, **POINT)
    evolution = problem.from_circuit("x:00", circuit, ancillas="a")
    expected = post_selected(PAIR, "x:00", [qml.CRY(0.8, ["s1", "a"]), qml.CRY(0.5, ["s2", "b"])], ["a", "b"])
    assert evolution.success_probability == pytest.approx(np.vdot(expected, expected).real)
    value = np.vdot(expected, qml.matrix(qml.Z("s2"), HOP) @ expected) / np.vdot(expected, expected)
    assert evolution.qnode("default.qubit", qml.Z("s2"))(evolution.angles) == pytest.approx(value)


def test_random_clifford_gates_that_cancel_leave_a_tapered_circuit():
    rng, model = np.random.default_rng(0), qm.Model(qml.X(0) @ qml.Y(1) + qml.Z(2))
    kinds = [qml.H, qml.S, qml.Y, qml.CNOT, qml.CZ]
    for _ in range(10):
        gates = [kind(rng.permutation(3)[: kind.num_wires].tolist()) for kind in rng.choice(kinds, 12)]
        operations = [*gates, qml.PauliRot(0.7, "XY", [0, 2]), *map(qml.adjoint, reversed(gates))]
        evolution = qm.ITEProblem(model, beta=1.0).from_circuit("y:010", operations)
        assert abs(np.vdot(post_selected(model, "y:010", operations, []), evolution.vector)) == pytest.approx(
            1
        )
        assert evolution.two_qubit_gates("tapered") <= 4


def test_a_matrix_is_counted_in_gates_and_has_no_tapered_form():
    evolution = qm.ITEProblem(PAIR, **POINT).from_circuit("x:00", [dilation(PAIR)], ancillas=["a"])
    assert evolution.infidelity < 1e-20
    assert 20 < evolution.two_qubit_gates("full") < 200
    with pytest.raises(ValueError, match="no tapered form"):
        evolution.two_qubit_gates("tapered")


def test_a_long_chain_is_checked_without_a_state():
    problem, state = qm.ITEProblem(qm.z2_chain(40), beta=1.0), "z:" + "01" * 20
    assert problem.from_circuit(state, CIRCUITS["a ladder"]).two_qubit_gates("full") == 4
    with pytest.raises(ValueError, match="cannot be checked against the Gauss laws"):
        problem.from_circuit(state, [qml.RX(0.1, "s1")])


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([qml.RX(1e-4, "s1")], "breaks a Gauss law"),
        ([qml.PauliRot(0.3, "ZY", ["x1", "a"]), qml.H("a")], "breaks a Gauss law"),
        ([qml.QubitUnitary(scipy.stats.unitary_group.rvs(8, random_state=0), HOP)], "breaks a Gauss law"),
        ([qml.exp(qml.Z("s1"), 1.0)], "not a unitary"),
        ([qml.ctrl(qml.exp(qml.Z("s1"), -0.4), "a")], "not a unitary"),
        ([qml.evolve(qml.Z("s1"), -0.4j)], "not a unitary"),
        ([qml.ctrl(qml.Projector([0], "s1"), "a")], "not a unitary"),
        ([qml.QubitUnitary(np.diag([1, 0.5]), "s1")], "not a unitary"),
        ([qml.Projector([0], "s1")], "not a unitary"),
        ([qml.Z("s1") + qml.Z("s2")], "not a unitary"),
        ([qml.BitFlip(0.1, "a")], "not a unitary"),
        ([qml.StatePrep([0, 1], "a")], "not a unitary"),
        ([qml.RZ(np.nan, "s1")], "finite real"),
        ([qml.RZ([0.1, 0.2], "s1")], "batch"),
        ([qml.RZ(0.1, "c")], "List it in ancillas"),
        ([qml.measure("s1")], "only its ancillas"),
        ([qml.measure("a", postselect=1)], "only its ancillas"),
    ],
)
def test_a_circuit_that_cannot_be_a_metts_is_refused(operations, message):
    with pytest.raises(ValueError, match=message):
        qm.ITEProblem(PAIR, beta=1.0).from_circuit("x:00", operations, ancillas=["a"])


@pytest.mark.parametrize(
    "gate", [lambda t: qml.QubitUnitary(t * np.eye(2), "s1"), lambda t: qml.RZ(1j * t, "s1")]
)
def test_a_gradient_refuses_what_is_no_gate_too(gate):
    problem = qm.ITEProblem(PAIR, beta=1.0)
    with pytest.raises(ValueError, match=r"not a unitary|finite real"):
        jax.grad(lambda t: problem.from_circuit("x:00", [gate(t)]).infidelity)(0.4)


@pytest.mark.parametrize(("wrap", "power"), [(qml.adjoint, -1), (lambda gate: qml.pow(gate, 2), 2)])
def test_an_exponential_may_be_inverted_or_repeated(wrap, power):
    problem = qm.ITEProblem(PAIR, beta=1.0)
    made, right = (
        problem.from_circuit("x:00", [gate]).vector
        for gate in (wrap(qml.exp(qml.Z("s1"), 0.3j)), qml.RZ(-0.6 * power, "s1"))
    )
    assert abs(np.vdot(made, right)) == pytest.approx(1)


def test_an_ancilla_must_be_new():
    with pytest.raises(ValueError, match="is a wire of the model"):
        qm.ITEProblem(PAIR, beta=1.0).from_circuit("x:00", [], ancillas=["s1"])


def test_gradients_pass_through_gates_and_matrices():
    def figures(angle):
        turn = qml.QubitUnitary(qml.CRY.compute_matrix(angle), ["s2", "a"])
        operations = [qml.ctrl(qml.PauliRot(angle, "XZY", HOP), "b", control_values=0), turn]
        evolution = qm.ITEProblem(PAIR, **POINT).from_circuit("x:01", operations, ancillas=["a", "b"])
        return evolution.infidelity + 2 * evolution.success_probability

    assert_derivative(jax.grad(figures)(0.6), figures, 0.6)


def test_a_method_without_ancillas_always_succeeds():
    assert qm.evolve(PAIR, "1+0", beta=1.0).success_probability == 1
