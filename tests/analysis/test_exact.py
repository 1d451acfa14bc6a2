import jax
import numpy as np
import pytest
import scipy.linalg

import qmetts_pl as qm
from tests.known_values import MODELS, ROWS, expected
from tests.oracles import assert_derivative, basis_vector, generator


@pytest.mark.parametrize(("name", "beta", "mu"), ROWS)
def test_known_values(name, beta, mu):
    wanted = expected(name, beta, mu)
    assert qm.exact(MODELS[name](), beta=beta, mu=mu, observables=wanted.keys()) == pytest.approx(
        wanted, abs=1e-9
    )


@pytest.mark.parametrize("beta", [0.0, 1.0, 14.0, 1000.0])
def test_traced_values_are_the_plain_ones(chain, beta):
    traced = jax.jit(lambda b: qm.exact(chain, beta=b, mu=2.5))(beta)
    assert jax.tree.map(float, traced) == pytest.approx(qm.exact(chain, beta=beta, mu=2.5), abs=1e-10)


def test_the_susceptibility_is_the_variance_of_the_number(chain):
    def moments(mu):
        return qm.exact(
            chain, beta=1.3, mu=mu, observables={"n": chain.number, "n2": chain.number @ chain.number}
        )

    slope, values = jax.grad(lambda mu: moments(mu)["n"])(2.5), moments(2.5)
    assert slope == pytest.approx(1.3 * (values["n2"] - values["n"] ** 2), rel=1e-9)


@pytest.mark.parametrize("point", [(1.0, 2.5, 0.2, 1.0), (1.0, 0.0, 0.0, 0.0), (14.0, 0.0, 0.0, 1.0)])
def test_gradients_also_on_degenerate_spectra(point):
    def values(p):
        return list(qm.exact(qm.z2_chain(4, mass=p[2], g=p[3]), beta=p[0], mu=p[1]).values())

    jacobian = np.array(jax.jacrev(values)(np.array(point)))
    for axis, unit in enumerate(np.eye(4)):
        assert_derivative(jacobian[:, axis], lambda t, unit=unit: values(point + t * unit), 0.0)


def test_the_slope_at_infinite_temperature_is_minus_the_variance(chain):
    squares = qm.exact(chain, beta=0, observables={"h2": chain.hamiltonian @ chain.hamiltonian})["h2"]
    assert jax.grad(lambda beta: qm.exact(chain, beta=beta)["energy"])(0.0) == pytest.approx(
        0.75**2 - squares
    )


@pytest.mark.parametrize("basis", ["z", "x"])
def test_probabilities(chain, basis):
    weight = scipy.linalg.expm(-generator(chain, 2.5))
    diagonal = np.array(
        [np.vdot(v, weight @ v).real for v in (basis_vector(chain, s) for s in chain.basis_states(basis))]
    )
    np.testing.assert_allclose(
        qm.basis_probabilities(chain, beta=1, mu=2.5, basis=basis), diagonal / diagonal.sum()
    )
