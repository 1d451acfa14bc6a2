"""Matrix-product states and their evolution, against dense linear algebra."""

from functools import reduce

import cloudpickle
import numpy as np
import pytest
import scipy.linalg

from qmetts_pl import BasisState
from qmetts_pl.stabilizer import Pauli
from qmetts_pl.states.matrix_product import (
    Accuracy,
    Arrangement,
    MatrixProductPropagator,
    MatrixProductState,
    line_order,
)

LETTERS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
KETS = {"z": [[1, 0], [0, 1]], "x": [[1, 1], [1, -1]], "y": [[1, 1j], [1, -1j]]}


def string(letters, *qubits):
    return Pauli.from_letters(zip(qubits, letters, strict=True))


def matrix(pauli, qubits):
    letters = dict(pauli.letters())
    return pauli.sign * reduce(np.kron, [LETTERS[letters.get(q, "I")] for q in reversed(range(qubits))])


def ket(state):
    return reduce(np.kron, [np.array(KETS[state.basis][bit]) for bit in state.bits]) / np.sqrt(
        1 if state.basis == "z" else 2 ** len(state.bits)
    )


def random_strings(rng, qubits, count):
    return [Pauli(*rng.integers(2**qubits, size=2).tolist(), bool(rng.integers(2))) for _ in range(count)]


def evolve(terms, state, tau, **options):
    coefficients, strings = zip(*terms, strict=True)
    line = Arrangement((), line_order(strings, len(state.bits)))
    return MatrixProductPropagator(strings, coefficients, line, tau, Accuracy(**options)).evolve(state)


def test_a_state_keeps_its_vector_in_any_order():
    rng = np.random.default_rng(0)
    a, b = (v / np.linalg.norm(v) for v in rng.normal(size=(2, 64)) + 1j * rng.normal(size=(2, 64)))
    first, second = (MatrixProductState.from_vector(v, (2, 5, 0, 1, 4, 3)) for v in (a, b))
    strings = [Pauli(0, 0), *random_strings(rng, 6, 20)]
    np.testing.assert_allclose(first.to_vector(), a, atol=1e-14)
    assert first.overlap(second) == pytest.approx(np.vdot(a, b))
    expected = [np.vdot(a, matrix(p, 6) @ a).real for p in strings]
    np.testing.assert_allclose(first.expectations(strings), expected, atol=1e-14)


@pytest.mark.parametrize(("closed", "longest"), [(False, 1), (True, 2)])
def test_a_shuffled_chain_is_unravelled_and_a_ring_folded(closed, longest):
    labels = np.random.default_rng(1).permutation(80).tolist()
    pairs = [(labels[n - 1], labels[n]) for n in range(not closed, 80)]
    order = line_order([string("XX", *pair) for pair in pairs], 80)
    assert max(abs(order.index(a) - order.index(b)) for a, b in pairs) == longest


@pytest.mark.parametrize("basis", "zxy")
@pytest.mark.parametrize("qubits", [1, 2, 5])
@pytest.mark.parametrize("accuracy", [{}, {"tol": 1e-10}])
def test_any_strings_evolve_as_expm_does(qubits, basis, accuracy):
    rng = np.random.default_rng(qubits)
    strings, coefficients = [Pauli(0, 0), *random_strings(rng, qubits, 9)], rng.normal(size=10)
    generator = sum(c * matrix(p, qubits) for c, p in zip(coefficients, strings, strict=True))
    state = BasisState(basis, rng.integers(2, size=qubits))
    evolved = evolve(zip(coefficients, strings, strict=True), state, 0.8, **accuracy)
    evolved = cloudpickle.loads(cloudpickle.dumps(evolved))
    exact = scipy.linalg.expm(-0.8 * generator) @ ket(state)
    norm = np.linalg.norm(exact)
    np.testing.assert_allclose(evolved.state.to_vector(), exact / norm, atol=5e-5)


@pytest.mark.parametrize(("basis", "others"), [("z", "XY"), ("x", "YZ"), ("y", "ZX")])
@pytest.mark.parametrize("accuracy", [pytest.param({}, marks=pytest.mark.slow), {"tol": 1e-6}])
def test_a_cold_state_keeps_its_number_of_particles(basis, others, accuracy):
    """The field favours other sectors by exp(60) for each particle. Free fermions give the energy."""
    terms = [(0.5, string(2 * letter, n, n + 1)) for n in range(7) for letter in others]
    terms += [(1.0, string(basis.upper(), n)) for n in range(8)]
    evolved = evolve(terms, BasisState(basis, "00100100"), 30.0, **accuracy)
    levels = -2 * np.cos(np.pi * np.arange(1, 9) / 9)
    coefficients, strings = zip(*terms, strict=True)
    assert evolved.state.expectations(strings) @ coefficients == pytest.approx(
        levels[:2].sum() + 6 - 2, abs=1e-4
    )
    assert evolved.infidelity < 1e-4


def test_a_cold_state_keeps_its_parity():
    terms = [(-0.2, string("ZZ", n, n + 1)) for n in range(5)] + [(-1.0, string("X", n)) for n in range(6)]
    evolved = evolve(terms, BasisState("x", "100000"), 40.0)
    assert evolved.state.expectations([string("X" * 6, *range(6))]) == pytest.approx(-1)


def test_a_leak_that_no_projector_stops_is_reported():
    """The state is even under reflection, and the ground state of three singlets is odd."""
    bonds = [(weight, n) for n, weight in enumerate([1.0, 0.2, 1.0, 0.2, 1.0])]
    terms = [
        (weight * c, string(2 * letter, n, n + 1))
        for weight, n in bonds
        for c, letter in [(1, "X"), (0.8, "Y"), (0.6, "Z")]
    ]
    terms += [(0.3, string(letter, n)) for n in range(6) for letter in "XZ"]
    state = BasisState("z", "010010")
    mirror = np.eye(64)[[int(f"{n:06b}"[::-1], 2) for n in range(64)]]
    step = (np.eye(64) + mirror) @ scipy.linalg.expm(-sum(c * matrix(p, 6) for c, p in terms))
    exact = ket(state)
    for _ in range(20):
        exact = step @ exact / np.linalg.norm(step @ exact)
    evolved = evolve(terms, state, 20.0)
    assert abs(np.vdot(exact, evolved.state.to_vector())) < 0.1
    assert evolved.infidelity > 0.5
