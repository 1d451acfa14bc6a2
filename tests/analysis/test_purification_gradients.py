import jax
import jax.numpy as jnp
import numpy as np
import optax
import pennylane as qml
import pytest

import qmetts_pl as qm
from qmetts_pl.analysis.purifying import _derivatives
from tests import free_fermions
from tests.known_values import MATTER

#: β, μ, the mass, g and a.
POINT = jnp.array([1.0, 2.5, 0.3, 1.0, 0.25])
NAMES = ["energy", "energy_density", "chiral_condensate", "heat_capacity", "number_susceptibility"]


def on_chain(solve, sites, observables):
    def values(point):
        beta, mu, mass, g, a = point
        return solve(qm.z2_chain(sites, mass=mass, g=g, a=a), beta=beta, mu=mu, observables=observables)

    return values


def assert_close(found, expected):
    """To 1e-3 of each observable's largest derivative."""
    for name, slopes in expected.items():
        mine = found.log_partition if name == "log_partition" else found[name]
        np.testing.assert_allclose(mine, slopes, rtol=0, atol=1e-3 * abs(slopes).max() + 1e-7, err_msg=name)


@pytest.fixture
def differences(monkeypatch):
    """An entry for each central difference, which is two runs."""
    calls, difference = [], _derivatives._central_difference
    monkeypatch.setattr(_derivatives, "_central_difference", lambda *a: calls.append(a) or difference(*a))
    return calls


@pytest.mark.parametrize(
    ("sites", "beta", "jacobian"),
    [
        (4, 1.0, jax.jacrev),
        (4, 0.0, jax.jacrev),
        pytest.param(4, 14.0, jax.jacfwd, marks=pytest.mark.slow),
        pytest.param(8, 2.0, jax.jacrev, marks=pytest.mark.slow),
    ],
)
def test_jacobians_agree_with_exact(sites, beta, jacobian):
    asked, point = [*NAMES, {"z": [qml.Z("s1"), qml.Z("s2")]}], POINT.at[0].set(beta)
    found, exact = (jacobian(on_chain(solve, sites, asked))(point) for solve in (qm.purification, qm.exact))
    assert_close(found, exact)


@pytest.mark.slow
def test_a_ladders_gradient_agrees_with_exact():
    def energy(couplings, solve):
        return solve(qm.z2_lattice((3, 2), **couplings), beta=1.0, mu=0.5)["energy"]

    found, exact = (jax.grad(energy)(MATTER, solve) for solve in (qm.purification, qm.exact))
    np.testing.assert_allclose(list(found.values()), list(exact.values()), rtol=1e-3)


@pytest.mark.slow
def test_a_gradient_agrees_with_free_fermions_at_a_hundred_sites():
    def found(point):
        chain = qm.z2_chain(100, g=0.0, mass=point[2], a=point[3])
        return qm.purification(chain, beta=point[0], mu=point[1], observables=name, tol=1e-4)[name]

    def free(point):
        return float(free_fermions.thermal_values(100, *point)[name])

    name, point = "chiral_condensate", np.array([1.0, 2.5, 0.3, 0.25])
    expected = np.array([(free(point + step) - free(point - step)) / 2e-5 for step in 1e-5 * np.eye(4)])
    assert_close({name: jax.grad(found)(point)}, {name: expected})


def test_a_gradient_by_everything_is_one_difference_and_that_of_log_z_is_none(differences):
    values = on_chain(qm.purification, 4, None)
    jax.grad(lambda point: values(point)["energy"] + values(POINT)["energy"] * point[0])(POINT)
    assert len(differences) == 1
    slopes, plain = jax.grad(lambda point: values(point).log_partition)(POINT), values(POINT)
    assert len(differences) == 1
    number = 2 * plain["number_density"]
    np.testing.assert_allclose(slopes[:2], [2.5 * number - plain["energy"], number], atol=1e-9)


@pytest.mark.parametrize("jacobian", [jax.jacrev, jax.jacfwd])
def test_the_temperatures_of_a_list_share_their_runs(differences, jacobian):
    betas = [1.0, 0.5, 1.5]

    def condensates(mass, solve):
        return jnp.stack([each["chiral_condensate"] for each in solve(qm.z2_chain(4, mass=mass))])

    found = jacobian(condensates)(0.1, lambda chain: qm.purification(chain, beta=betas, mu=1.0))
    assert len(differences) == 1
    exact = jacobian(condensates)(0.1, lambda chain: [qm.exact(chain, beta=beta, mu=1.0) for beta in betas])
    np.testing.assert_allclose(found, exact, rtol=1e-3)


def test_jit_and_vmap():
    def energy(beta, solve=qm.purification):
        return solve(qm.z2_chain(2), beta=beta, mu=1.0)["energy"]

    betas = jnp.array([0.5, 2.0, -1.0])
    found = jax.jit(jax.vmap(jax.value_and_grad(energy)))(betas)
    exact = jax.vmap(jax.value_and_grad(lambda beta: energy(beta, qm.exact)))(betas)
    np.testing.assert_allclose(found, exact, rtol=1e-3, equal_nan=True)
    assert np.isnan(found[0][2])
    assert jax.jit(energy)(0.5) == pytest.approx(energy(0.5), abs=1e-12)


@pytest.mark.slow
def test_an_ordered_phase_gets_a_gentler_push():
    sites, beta = 24, 3.0

    def magnetization(field):
        total = qml.sum(*(qml.Z(n) for n in range(sites)))
        bonds = qml.sum(*(qml.Z(n) @ qml.Z(n + 1) for n in range(sites - 1)))
        return qm.purification(qm.Model(-bonds - field * total, observables={"m": total}), beta=beta)["m"]

    # In the Ising chain, ⟨Z_i Z_j⟩ is tanh(β) to the power of their distance.
    distances = abs(np.subtract.outer(range(sites), range(sites)))
    assert jax.grad(magnetization)(0.0) == pytest.approx(beta * (np.tanh(beta) ** distances).sum(), rel=1e-3)


@pytest.mark.slow
def test_optax_recovers_the_couplings():
    names, truth = ["chiral_condensate", "number_density"], jnp.array([0.4, 1.2])

    def averages(couplings, solve=qm.purification):
        found = solve(qm.z2_chain(2, mass=couplings[0], g=couplings[1]), beta=1.0, mu=1.0, observables=names)
        return jnp.array(list(found.values()))

    measured, couplings, solver = averages(truth, qm.exact), jnp.array([0.1, 1.0]), optax.lbfgs()

    def loss(couplings):
        return ((averages(couplings) - measured) ** 2).sum()

    @jax.jit
    def step(couplings, state):
        value, slopes = optax.value_and_grad_from_state(loss)(couplings, state=state)
        update, state = solver.update(slopes, state, couplings, value=value, grad=slopes, value_fn=loss)
        return couplings + update, state

    state = solver.init(couplings)
    for _ in range(12):
        couplings, state = step(couplings, state)
    np.testing.assert_allclose(couplings, truth, atol=1e-3)


def test_what_cannot_be_differentiated_says_so():
    def value(beta, name):
        model = qm.Model(qml.X(0) + qml.Z(0) @ qml.Z(1), number=qml.Z(0))
        return qm.purification(model, beta=beta, observables=name)[name]

    with pytest.raises(ValueError, match="only where N commutes with H"):
        jax.grad(value)(1.0, "number_susceptibility")
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.hessian(value)(1.0, "energy")
