import numpy as np
import pytest
import stim

from qmetts_pl.stabilizer import Pauli
from qmetts_pl.states import MatrixProductState, second_moment


@pytest.mark.parametrize("qubits", [1, 2, 6])
def test_the_second_moment_is_that_of_dense_matrices(qubits):
    rng = np.random.default_rng(qubits)
    vector = rng.normal(size=(2**qubits, 2)) @ [1, 1j]
    vector /= np.linalg.norm(vector)
    letters, coefficients = [[0] * qubits, *rng.integers(4, size=(12, qubits)).tolist()], rng.normal(size=13)
    matrices = [stim.PauliString(row).to_unitary_matrix(endian="little") for row in letters]
    masks = [
        [sum((letter in kinds) << q for q, letter in enumerate(row)) for kinds in ((1, 2), (2, 3))]
        for row in letters
    ]
    strings = [Pauli(x, z, n % 2 == 1) for n, (x, z) in enumerate(masks)]
    right = np.linalg.norm(np.tensordot(coefficients * (-1) ** np.arange(13), matrices, 1) @ vector) ** 2
    for state in (vector, MatrixProductState.from_vector(vector, rng.permutation(qubits).tolist())):
        assert second_moment(state, strings, coefficients) == pytest.approx(right)
