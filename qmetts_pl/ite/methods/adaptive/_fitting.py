"""Pure kernels that fit all the angles of one circuit to a target state."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ...._arrays import Amplitudes, Array, Floats, kernel
from ....states import BLOCK, Action, generate, infidelity, residual, rotate, rotate_once, tangents
from ..._gauss_newton import Schedule, descend
from ..._solvers import OptaxSolver, Solver, minimize, ridge, with_derivative_of

#: Once an iteration removes less than this share of the error, new rotations are the cheaper way on.
_SETTLED = 0.03
#: Above twice the goal more rotations will come anyway, so beyond this dimension a fit stops sooner.
_SETTLED_EARLY, _SMALL_DIMENSION = 0.2, 1024
#: The damping starts low, since most steps succeed at once. One that fails raises it by this factor.
_FIRST_DAMPING, _STIFFEN = 0.05, 4
#: Keeps a singular Gram matrix solvable where the infidelity has reached 0.
RIDGE_FLOOR = 1e-10
#: A smooth fit cannot retry a step, so it is damped more. The offset keeps the derivative of √ finite.
_SMOOTH_DAMPING, _SMOOTH_OFFSET = 0.25, 1e-8
#: Iterations towards each earlier target, and those that carry the derivative of an optax solve.
_ITERATIONS_PER_STAGE, _DERIVATIVE_ITERATIONS = 3, 60


class Fit(NamedTuple):
    """A circuit's angles, and its linearization there with the global phase projected out."""

    angles: Floats
    state: Amplitudes
    infidelity: float
    tangents: Amplitudes
    gram: Floats


def _normal_equations(state: Array, rows: Array, target: Array) -> tuple[Array, Array, Array]:
    if jnp.iscomplexobj(rows):
        rows = rows - (rows @ state.conj())[:, None] * state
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
) -> tuple[Array, ...]:
    """Improve the first `count` angles, until the infidelity is below `goal` or hardly falls.

    The residual is the target minus the state, and each iteration carries the tangents through the circuit.
    Returns the fields of a `Fit`.
    """

    def linearize(point: Array) -> tuple[Array, ...]:
        state, rows = _blocked_tangents(generators, point, count, vector)
        return (state, infidelity(state, target), *_normal_equations(state, rows, target))

    if isinstance(solver, OptaxSolver):
        live = jnp.arange(len(angles)) < count
        angles, _ = minimize(
            solver, lambda a: infidelity(rotate(generators, a * live, vector), target), angles
        )
        return (angles, *linearize(angles)[:-1])

    def linearized(point: Array) -> tuple[Array, tuple[Array, ...]]:
        parts = linearize(point)[1:]
        return parts[0], parts

    def step(point: Array, linearization: tuple[Array, ...], damping: Array) -> tuple[Array, Array]:
        error, _, gram, slope = linearization
        moved = point + ridge(gram, slope, damping * jnp.sqrt(error) + RIDGE_FLOOR)
        return moved, infidelity(_run(generators, moved, count, vector), target)

    def settled(before: Array, after: Array) -> Array:
        # Near infidelity 1, progress shows as a growing fidelity.
        gain = (before - after) / jnp.minimum(before, 1 - before + 1e-300)
        far = (after > 2 * goal) & (len(vector) > _SMALL_DIMENSION)
        return ~(gain > jnp.where(far, _SETTLED_EARLY, _SETTLED)) | (after < goal)

    rows, gram = jnp.zeros((len(angles), len(vector)), vector.dtype), jnp.zeros((len(angles), len(angles)))
    blank = jnp.zeros(()), rows, gram, jnp.zeros(len(angles))
    schedule = Schedule(_FIRST_DAMPING, _STIFFEN, solver.max_iterations, failures_count=False)
    angles, (_, rows, gram, _) = descend(angles, blank, linearized, step, settled, schedule)
    state = _run(generators, angles, count, vector)
    return angles, state, infidelity(state, target), rows, gram


@kernel("solver")
def fit_smoothly(generators: Action, start: Array, vector: Array, targets: Array, *, solver: Solver) -> Array:
    """Angles for the last target, as a smooth function of the targets.

    A fixed number of iterations without branches makes the derivative that of the value returned, even
    where redundant rotations leave the minimum degenerate. Earlier targets lead the way there.
    """

    @jax.checkpoint
    def iterate(angles: Array, target: Array) -> tuple[Array, None]:
        state, rows = tangents(generators, angles, vector)
        _, gram, slope = _normal_equations(state, rows, target)
        strength = _SMOOTH_DAMPING * jnp.sqrt(infidelity(state, target) + _SMOOTH_OFFSET)
        return angles + ridge(gram, slope, strength), None

    def polish(angles: Array, iterations: int) -> Array:
        return lax.scan(lambda a, _: iterate(a, targets[-1]), angles, length=iterations)[0]

    if isinstance(solver, OptaxSolver):

        def optimize(angles: Array, target: Array) -> tuple[Array, Array]:
            return minimize(solver, lambda a: infidelity(rotate(generators, a, vector), target), angles)

        angles, _ = lax.scan(optimize, start, lax.stop_gradient(targets))
        return with_derivative_of(angles, polish(angles, _DERIVATIVE_ITERATIONS))
    stages = jnp.repeat(targets[:-1], _ITERATIONS_PER_STAGE, axis=0)
    return polish(lax.scan(iterate, start, stages)[0], solver.max_iterations)
