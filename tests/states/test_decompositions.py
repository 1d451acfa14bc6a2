"""A decomposition that fails is done again by a slower driver."""

import numpy as np
import pytest

import qmetts_pl as qm
from qmetts_pl.states.matrix_product import eigh, svd


@pytest.fixture(params=["raises", "returns NaN"])
def failing_lapack(request, monkeypatch):
    def failing(original):
        def decompose(*arguments, **options):
            if request.param == "raises":
                raise np.linalg.LinAlgError("did not converge")
            return tuple(np.full_like(factor, np.nan) for factor in original(*arguments, **options))

        return decompose

    for name in ("eigh", "svd"):
        monkeypatch.setattr(np.linalg, name, failing(getattr(np.linalg, name)))


@pytest.mark.parametrize("stack", [(), (2, 3)])
def test_the_slower_driver_gives_the_same_factors(failing_lapack, stack):
    matrices = np.random.default_rng(0).normal(size=(*stack, 4, 6, 2)) @ [1, 1j]
    left, values, right = svd(matrices)
    np.testing.assert_allclose(left * values[..., None, :] @ right, matrices, atol=1e-12)
    squares = matrices @ matrices.conj().mT
    weights, vectors = eigh(squares)
    np.testing.assert_allclose(weights[..., ::-1], values**2)
    np.testing.assert_allclose(squares @ vectors, vectors * weights[..., None, :], atol=1e-12)


@pytest.mark.parametrize(
    "method",
    [
        qm.MatrixProductITE(),
        qm.MatrixProductITE(cutoff=1e-15),
        qm.MatrixProductITE(tol=1e-8),
        qm.BrickworkQITE(tol=1e-8),
    ],
)
def test_an_evolution_goes_on(failing_lapack, method):
    chain = qm.z2_chain(3)
    evolution = qm.evolve(chain, "x:010", beta=2.0, method=method)
    assert abs(np.vdot(qm.ITEProblem(chain, beta=2.0).target("x:010"), evolution.vector)) > 1 - 1e-7
