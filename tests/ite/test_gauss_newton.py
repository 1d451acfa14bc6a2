import jax
import jax.numpy as jnp
import numpy as np
import pytest

from qmetts_pl.ite._gauss_newton import Schedule, descend

START = np.array([-1.2, 1.0])


def residuals(point):
    """Rosenbrock's valley, in which an undamped step overshoots."""
    return jnp.array([10 * (point[1] - point[0] ** 2), 1 - point[0]])


def loss(point):
    return jnp.sum(residuals(point) ** 2)


def solved(iterations, failures_count, sign=1):
    def step(point, jacobian, damping):
        gram = jacobian.T @ jacobian + damping * jnp.sqrt(loss(point)) * jnp.eye(2)
        moved = point - sign * jnp.linalg.solve(gram, jacobian.T @ residuals(point))
        return moved, loss(moved)

    def linearize(point):
        return loss(point), jax.jacfwd(residuals)(point)

    schedule = Schedule(1e-3, 4.0, iterations, failures_count)
    return descend(START, np.zeros((2, 2)), linearize, step, lambda _, after: after < 1e-20, schedule)[0]


@pytest.mark.parametrize("failures_count", [False, True])
def test_it_finds_the_minimum(failures_count):
    np.testing.assert_allclose(solved(100, failures_count), 1, atol=1e-9)


def test_a_failed_step_is_never_taken():
    assert loss(solved(1, failures_count=False)) < loss(START)
    np.testing.assert_array_equal(solved(1, failures_count=True), START)
    np.testing.assert_array_equal(solved(100, failures_count=False, sign=-1), START)
