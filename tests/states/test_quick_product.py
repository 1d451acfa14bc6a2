"""The quick product, against dense matrices."""

from itertools import pairwise

import numpy as np
import pytest

from qmetts_pl.states.matrix_product._quick import quick_product
from qmetts_pl.states.matrix_product._tensors import Truncation, compress

SITES = 8


def random_train(rng, bond, columns, factor):
    """Its bonds' weights fall off, so that there is something to cut."""
    bonds = [1, *[bond] * (SITES - 1), 1]
    tensors = [
        (rng.normal(size=(left, 2, columns, right, 2)) @ [1, factor]) * 0.6 ** np.arange(right)
        for left, right in pairwise(bonds)
    ]
    return compress(tensors, Truncation(0.0))


def dense(train):
    matrix = np.ones((1, 1, 1))
    for tensor in train.tensors:
        matrix = np.einsum("abl,lrcn->arbcn", matrix, tensor).reshape(2 * len(matrix), -1, tensor.shape[3])
    return np.exp(train.log_norm) * matrix[:, :, 0]


@pytest.mark.parametrize("factor", [0, 1j], ids=["real", "complex"])
@pytest.mark.parametrize(("bond", "cutoff"), [(3, 1e-5), (3, 1e-11), (16, 1e-6), (16, 1e-10)])
def test_it_loses_no_more_than_its_cuts_and_ends_canonical(factor, bond, cutoff):
    rng = np.random.default_rng(bond)
    operator, state = random_train(rng, bond, 2, factor), random_train(rng, bond, 1, factor)
    found, exact = quick_product(operator, state, Truncation(cutoff)), dense(operator) @ dense(state)
    assert np.linalg.norm(dense(found) - exact) ** 2 < 2 * SITES * cutoff * np.linalg.norm(exact) ** 2
    assert not found.capped
    for tensor in found.tensors:
        rows = tensor.reshape(len(tensor), -1)
        np.testing.assert_allclose(rows @ rows.conj().T, np.eye(len(rows)), atol=1e-5)


def test_it_tells_when_the_largest_bond_cuts_in():
    rng = np.random.default_rng(0)
    found = quick_product(random_train(rng, 4, 2, 0), random_train(rng, 4, 1, 0), Truncation(1e-8, 3))
    assert (found.bond, found.capped) == (3, True)
