"""Pure kernels that fit all the angles of one circuit to a target state."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .._arrays import Array, kernel
from ..models import Action
from ._rotations import BLOCK, generate, infidelity, residual, rotate, rotate_once, tangents
from ._solvers import OptaxSolver, Solver, minimize, ridge, with_derivative_of

#: Once an iteration removes less than this share of the error, new rotations are the cheaper way on.
_SETTLED = 0.03
#: Far from the goal more rotations will come anyway, so a large state's fit stops sooner.
_SETTLED_EARLY, _SMALL = 0.2, 1024


class Fit(NamedTuple):
    """A circuit's angles, and its linearization there with the global phase projected out."""

    angles: Array
    state: Array
    infidelity: Array
    tangents: Array
    gram: Array
    converged: Array


def _normal_equations(state: Array, rows: Array, target: Array) -> tuple[Array, Array, Array]:
    if jnp.iscomplexobj(rows):
        rows = rows - jnp.outer(rows @ state.conj(), state)
    return rows, (rows.conj() @ rows.T).real, (rows.conj() @ residual(state, target)).real


def _gate(generators: Action, position: Array) -> Action:
    return Action(*(field[position] for field in generators))


def _run(generators: Action, angles: Array, count: Array, vector: Array) -> Array:
    return lax.fori_loop(
        0, count, lambda n, state: rotate_once(_gate(generators, n), angles[n], state), vector
    )


def _blocked_tangents(generators: Action, angles: Array, count: Array, vector: Array) -> tuple[Array, Array]:
    """Like `tangents`, at a cost set by `count` and not by the padding, but not differentiable."""

    def one_block(block: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        first = block * BLOCK
        stop = jnp.minimum(first + BLOCK, count)

        def open_column(n: Array, inner: tuple[Array, Array]) -> tuple[Array, Array]:
            gate = _gate(generators, n)
            state, columns = (rotate_once(gate, angles[n], part) for part in inner)
            return state, jnp.where(
                jnp.arange(BLOCK) == n - first, generate(gate, state)[:, None] / 2, columns
            )

        empty = jnp.zeros((len(vector), BLOCK), vector.dtype)
        state, columns = lax.fori_loop(first, stop, open_column, (carry[0], empty))
        columns = lax.fori_loop(
            stop, count, lambda n, c: rotate_once(_gate(generators, n), angles[n], c), columns
        )
        return state, lax.dynamic_update_slice(carry[1], columns.T, (first, 0))

    rows = jnp.zeros((len(angles), len(vector)), vector.dtype)
    return lax.fori_loop(0, (count + BLOCK - 1) // BLOCK, one_block, (vector, rows))


@kernel("solver")
def refit(
    generators: Action,
    angles: Array,
    count: Array,
    vector: Array,
    target: Array,
    goal: Array,
    *,
    solver: Solver,
) -> Fit:
    """Improve the first `count` angles, until the infidelity is below `goal` or hardly falls."""

    def linearize(point: Array) -> tuple[Array, ...]:
        state, rows = _blocked_tangents(generators, point, count, vector)
        return (state, infidelity(state, target), *_normal_equations(state, rows, target))

    if isinstance(solver, OptaxSolver):
        live = jnp.arange(len(angles)) < count
        angles, converged = minimize(
            solver, lambda a: infidelity(rotate(generators, a * live, vector), target), angles
        )
        state, error, rows, gram, _ = linearize(angles)
        return Fit(angles, state, error, rows, gram, converged)

    def iterate(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        iteration, point, damping, _, _ = carry
        linear = _, error, _, gram, slope = linearize(point)

        def attempt(trial: tuple[Array, ...]) -> tuple[Array, ...]:
            moved = point + ridge(gram, slope, trial[0] * jnp.sqrt(error) + 1e-10)
            return trial[0] * 4, moved, infidelity(_run(generators, moved, count, vector), target)

        tried, moved, reached = lax.while_loop(
            lambda trial: ~(trial[2] < error) & (trial[0] < 1e3), attempt, (damping, point, jnp.inf)
        )
        gain = (error - reached) / jnp.minimum(error, 1 - error + 1e-300)
        far = (reached > 2 * goal) & (len(vector) > _SMALL)
        settled = ~(gain > jnp.where(far, _SETTLED_EARLY, _SETTLED)) | (reached < goal)
        point = jnp.where(reached < error, moved, point)
        return iteration + 1, point, jnp.maximum(tried / 12, 1e-3), settled, linear[2:4]

    empty = (jnp.zeros((len(angles), len(vector)), vector.dtype), jnp.zeros((len(angles), len(angles))))
    _, angles, _, settled, (rows, gram) = lax.while_loop(
        lambda carry: (carry[0] < solver.max_iterations) & ~carry[3], iterate, (0, angles, 0.05, False, empty)
    )
    state = _run(generators, angles, count, vector)
    return Fit(angles, state, infidelity(state, target), rows, gram, settled)


@kernel("solver")
def fit_smoothly(
    generators: Action, start: Array, vector: Array, targets: Array, *, solver: Solver
) -> tuple[Array, Array]:
    """Angles for the last target, as a smooth function of the targets, and whether they have settled.

    A fixed number of iterations without branches makes the derivative that of the value returned, even
    where redundant rotations leave the minimum degenerate. Earlier targets lead the way there.
    """

    @jax.checkpoint
    def iterate(angles: Array, target: Array) -> tuple[Array, Array]:
        state, rows = tangents(generators, angles, vector)
        _, gram, slope = _normal_equations(state, rows, target)
        error = infidelity(state, target)
        step = ridge(gram, slope, jnp.sqrt(error + 1e-8) / 4)
        return angles + step, step @ slope <= 1e-3 * error + 1e-14

    def polish(angles: Array, iterations: int) -> tuple[Array, Array]:
        angles, settled = lax.scan(lambda a, _: iterate(a, targets[-1]), angles, length=iterations)
        return angles, settled[-1]

    if isinstance(solver, OptaxSolver):
        fixed = lax.stop_gradient(targets)
        angles, converged = lax.scan(
            lambda a, target: minimize(
                solver, lambda b: infidelity(rotate(generators, b, vector), target), a
            ),
            start,
            fixed,
        )
        return with_derivative_of(angles, polish(angles, 60)[0]), converged[-1]
    return polish(lax.scan(iterate, start, jnp.repeat(targets[:-1], 3, axis=0))[0], solver.max_iterations)
