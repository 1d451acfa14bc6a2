"""The fit on a long line: a quasi-Newton descent on the overlap with a matrix-product state.

The whole Gauss-Newton matrix would cost as much as dozens of gradients. Its block for each brick comes free
with the gradient, and L-BFGS (J. Nocedal, Math. Comp. 35, 773, 1980) builds the rest on these blocks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...._arrays import Amplitudes, Array, Floats, kernel
from ....states import MatrixProductState, eigh
from ..._solvers import OptaxSolver, Solver, minimize
from ._bricks import Bricks, pull, slopes, turned
from ._contraction import Grid, overlap
from ._wall import Fit, Wall, placed, taken

#: The descent runs on a truncated target, with the first of these bonds that loses little of the goal.
_BONDS, _TRUNCATED_SHARE = (4, 8, 16, 32, 64), 0.15
#: On so few qubits the smallest bond saves less time than compiling it takes.
_FEW_QUBITS = 16
#: Rows are padded to an even number from this one, so that a run compiles few kernels.
_LOWEST_GRID = 4
#: The steps between two updates of the blocks. They count as one iteration of `LeastSquares`.
_STEPS = 20
#: A fit stops once it would need more iterations than this at its present pace.
_HORIZON = 8
#: The pairs that L-BFGS remembers; 6 converge as fast as 20.
_MEMORY = 8
#: Each block, whose largest curvature is about 1, is damped by this times the root of the loss per qubit.
_RIDGE = 1.0
#: Before any curvature is known, a brick takes this share of its own step, since all move at once.
_FIRST_SHARE = 0.05
#: The longest turn in one step, and how much shorter a step gets after it has failed.
_LONGEST_TURN, _BACKTRACK = 0.5, 0.3


class LongFitter:
    """Fits walls in regular rows to a matrix-product state, to losses of about `goal`."""

    def __init__(self, target: MatrixProductState, goal: float, solver: Solver) -> None:
        self._target, self._solver = target, solver
        for self.bond in _BONDS[len(target.order) <= _FEW_QUBITS :]:
            self._truncated = target.truncated(self.bond)
            if 1 - abs(target.overlap(self._truncated)) ** 2 <= _TRUNCATED_SHARE * goal:
                break
        #: The true loss less that on the truncated target, as last measured.
        self._excess = 0.0

    def improve(self, wall: Wall, goal: float) -> Fit:
        grid = Grid(wall.qubits, wall.stride, max(_LOWEST_GRID, wall.height + wall.height % 2))
        places, caps = (
            grid.places(wall),
            grid.caps(self._truncated.tensors, self.bond).astype(wall.late.dtype),
        )
        descent = _Descent.at(placed(wall.bricks, places, grid.size))
        if isinstance(self._solver, OptaxSolver):
            point = _optimize(descent.point.bricks, caps, solver=self._solver)
            loss = self._true_loss(grid, point)
        else:
            point, loss = self._descend(descent, grid, caps, goal, self._solver.max_iterations)
        return Fit(
            wall.with_bricks(taken(point.bricks, places)), loss, np.asarray(point.environments)[places]
        )

    def _descend(
        self, descent: _Descent, grid: Grid, caps: Amplitudes, goal: float, iterations: int
    ) -> tuple[_Point, float]:
        # The first step has length zero, and finds the environments.
        descent = _advance(descent, caps, _inverse_blocks(descent.point, grid.qubits), 0.0, 1)
        for _ in range(iterations):
            before = float(descent.point.loss) + self._excess
            if before <= goal and (before := self._true_loss(grid, descent.point)) <= goal:
                return descent.point, before
            descent = _advance(
                descent, caps, _inverse_blocks(descent.point, grid.qubits), goal - self._excess, _STEPS
            )
            after = float(descent.point.loss) + self._excess
            if after > goal and _HORIZON * math.log(before / after) < math.log(after / goal):
                break
        return descent.point, self._true_loss(grid, descent.point)

    def _true_loss(self, grid: Grid, point: _Point) -> float:
        caps = grid.caps(self._target.tensors, self._target.bond)
        loss = max(0.0, -2 * math.log(max(np.abs(overlap(point.bricks.gates, caps)).item(), 1e-300)))
        self._excess = loss - float(point.loss)
        return loss


class _Point(NamedTuple):
    bricks: Bricks
    loss: Array
    gradient: Array
    environments: Array


class _Descent(NamedTuple):
    """The best point so far, the last steps with their changes of gradient, and the next step's share."""

    point: _Point
    steps: Array
    changes: Array
    share: Array

    @classmethod
    def at(cls, bricks: Bricks) -> _Descent:
        point = _Point(bricks, np.array(np.inf), np.zeros(bricks.live.shape), np.zeros_like(bricks.late))
        history = np.zeros((_MEMORY, *bricks.live.shape))
        return cls(point, history, history, np.array(1.0))


def _evaluate(bricks: Bricks, caps: Array) -> _Point:
    value, backward = jax.vjp(lambda gates: overlap(gates, caps), bricks.gates)
    (environments,) = backward(1 / value)
    return _Point(bricks, -2 * jnp.log(jnp.abs(value)), -2 * pull(bricks, environments).real, environments)


def _inverse_blocks(point: _Point, qubits: int) -> Floats:
    """The inverse of each brick's own Gauss-Newton matrix, Re tr(ρ A† B) for its slopes A and B."""
    # Near a good fit, the environment times the gate is the density matrix of the brick's input.
    # gate[out, in] × environment[out, in′], summed over out.
    product = point.bricks.gates.swapaxes(1, 2) @ point.environments
    weights, vectors = eigh(np.asarray(product.conj() + product.swapaxes(1, 2)) / 2)
    root = vectors.conj() * np.sqrt(abs(weights))[:, None]
    # slope[brick, angle × out, in] × root[brick, in, k], and then pairs of angles summed over (out, k).
    rows = (slopes(point.bricks).reshape(len(root), -1, 4) @ root).reshape(len(root), -1, 16)
    blocks = (rows.conj() @ rows.swapaxes(1, 2)).real
    ridge = _RIDGE * math.sqrt(np.clip(point.loss / qubits, 1e-14, 1))
    return np.linalg.inv(blocks + ridge * np.eye(blocks.shape[1]))


def _direction(descent: _Descent, inverse_blocks: Array) -> Array:
    """The two-loop recursion. The newest pair is the first, and pairs not yet filled are zero."""

    def precondition(vector: Array) -> Array:
        # block[brick, angle, angle′] × vector[brick, angle′]
        return jnp.sum(inverse_blocks * vector[:, None], axis=2)

    def remove(vector: Array, pair: Sequence[Array]) -> tuple[Array, Array]:
        step, change, inverse = pair
        weight = inverse * jnp.vdot(step, vector)
        return vector - weight * change, weight

    def restore(vector: jax.Array, pair: Sequence[Array]) -> tuple[jax.Array, None]:
        step, change, inverse, weight = pair
        return vector + (weight - inverse * jnp.vdot(change, vector)) * step, None

    curvatures = jnp.sum(descent.steps * descent.changes, axis=(1, 2))
    pairs = descent.steps, descent.changes, jnp.where(curvatures > 0, 1 / curvatures, 0.0)
    vector, weights = lax.scan(remove, descent.point.gradient, pairs)
    newest = descent.changes[0]
    scale = jnp.where(curvatures[0] > 0, curvatures[0] / jnp.vdot(newest, precondition(newest)), _FIRST_SHARE)
    vector = scale * precondition(vector)
    return -lax.scan(restore, vector, (*pairs, weights), reverse=True)[0]


@kernel(tiny=True)
def _advance(descent: _Descent, caps: Array, inverse_blocks: Array, goal: float, count: int) -> _Descent:
    """Up to `count` steps, each with one contraction. A step that fails is tried again shorter."""

    def advance(carry: tuple[int, _Descent]) -> tuple[int, _Descent]:
        done, descent = carry
        point, direction = descent.point, _direction(descent, inverse_blocks)
        step = descent.share * direction / jnp.maximum(1, jnp.abs(direction).max() / _LONGEST_TURN)
        trial = _evaluate(turned(point.bricks, step), caps)
        better, change = trial.loss < point.loss, trial.gradient - point.gradient
        steps, changes = (
            jnp.where(jnp.vdot(step, change) > 0, jnp.concatenate([new[None], old[:-1]]), old)
            for new, old in ((step, descent.steps), (change, descent.changes))
        )
        point = jax.tree.map(lambda new, old: jnp.where(better, new, old), trial, point)
        return done + 1, _Descent(point, steps, changes, jnp.where(better, 1.0, _BACKTRACK * descent.share))

    return lax.while_loop(
        lambda carry: (carry[0] < count) & (carry[1].point.loss > goal), advance, (0, descent)
    )[1]


@kernel("solver", tiny=True)
def _optimize(bricks: Bricks, caps: Array, *, solver: OptaxSolver) -> _Point:
    def loss(angles: Array) -> Array:
        return -2 * jnp.log(jnp.abs(overlap(turned(bricks, angles).gates, caps)))

    return _evaluate(turned(bricks, minimize(solver, loss, jnp.zeros(bricks.live.shape))[0]), caps)
