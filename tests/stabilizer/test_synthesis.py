import numpy as np
import pennylane as qml
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import qmetts_pl as qm
from qmetts_pl.stabilizer import Pauli, multiply, synthesize
from tests.oracles import assert_unbiased_physical_bases


def random_stabilizers(rng, qubits, count, redundant):
    circuit = stim.Circuit()
    circuit.append("I", range(qubits))
    for _ in range(int(rng.integers(1, 12 * qubits))):
        circuit.append(str(rng.choice(["H", "S", "X", "Z"])), [int(rng.integers(qubits))])
        if qubits > 1:
            circuit.append("CX", rng.choice(qubits, 2, replace=False).tolist())
    strings = [stim.Tableau.from_circuit(circuit).z_output(n) for n in range(count)]
    strings += [
        strings[rng.integers(count)] * strings[rng.integers(count)] for _ in range(redundant * bool(count))
    ]
    return [strings[n] for n in rng.permutation(len(strings))]


def as_operator(string):
    return string.sign.real * qml.pauli.string_to_pauli_word(str(string)[1:].replace("_", "I"))


def as_pauli(string):
    return Pauli.from_letters(enumerate(str(string)[1:]), string.sign == -1)


@given(
    seed=st.integers(0, 2**32), qubits=st.integers(1, 12), share=st.floats(0, 1), redundant=st.integers(0, 3)
)
def test_random_signed_sets_agree_with_stim(seed, qubits, share, redundant):
    strings = random_stabilizers(np.random.default_rng(seed), qubits, round(share * qubits), redundant)
    assert_unbiased_physical_bases([as_operator(string) for string in strings], range(qubits))


@pytest.mark.parametrize("qubits", [20, 60])
def test_dense_sets_take_a_quadratic_number_of_gates(qubits):
    strings = random_stabilizers(np.random.default_rng(qubits), qubits, qubits - 3, 2)
    assert len(synthesize(tuple(map(as_pauli, strings)), qubits).gates) <= 2 * qubits**2
    assert_unbiased_physical_bases([as_operator(string) for string in strings], range(qubits))


@given(
    st.text("IXYZ", min_size=6, max_size=6), st.text("IXYZ", min_size=6, max_size=6), st.sampled_from("+-")
)
def test_products_agree_with_stim(left, right, sign):
    a, b = stim.PauliString(sign + left), stim.PauliString(right)
    turns, product = multiply(as_pauli(a), as_pauli(b))
    assert 1j**turns == (a * b).sign
    assert product == as_pauli(a * b / (a * b).sign)
    assert as_pauli(a).commutes(as_pauli(b)) == a.commutes(b)


def test_logical_strings_come_back_from_the_full_register():
    clifford = synthesize(tuple(map(as_pauli, random_stabilizers(np.random.default_rng(1), 8, 5, 1))), 8)
    logical = [Pauli(x, z, x > z) for x in range(8) for z in range(8)]
    assert clifford.to_logical(clifford.from_logical(logical)) == logical


def test_anticommuting_laws_are_named():
    with pytest.raises(
        ValueError, match=r"gauss_laws\[0\] = Z\(0\) and gauss_laws\[2\] = X\(0\) @ X\(1\) anticommute"
    ):
        qm.PhysicalZBasis([qml.Z(0), qml.Z(2), qml.X(0) @ qml.X(1)], range(3))


def test_contradicting_laws_are_named():
    with pytest.raises(ValueError, match=r"contradict.*gauss_laws\[0\].*gauss_laws\[1\].*gauss_laws\[2\]"):
        qm.PhysicalZBasis([letter(0) @ letter(1) for letter in (qml.X, qml.Y, qml.Z)], range(2))
