"""The fit on a short line: damped Gauss-Newton on the state vector.

The circuit's inverse takes the target to |0...0⟩ if the fit is perfect, so the other amplitudes are the
residuals, free of norm and phase.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...._arrays import Array, Integers, kernel
from ....states import MatrixProductState
from ..._gauss_newton import Schedule, descend
from ..._solvers import OptaxSolver, Solver, minimize, ridge
from ._bricks import Bricks, slopes, turned
from ._wall import Fit, Wall, placed, taken

#: Walls are padded to a power of two from this one, which holds every real state of four qubits.
_FEWEST_BRICKS = 8
#: The damping at the start, and its factor after a step that fails.
_FIRST_DAMPING, _STIFFEN = 0.3, 3.0
#: A fit stops once it would need more iterations than this at its present pace.
_HORIZON = 100


class ShortFitter:
    """Fits any sequence of bricks, on a vector whose highest bit is position 0."""

    def __init__(self, target: MatrixProductState, solver: Solver) -> None:
        qubits = len(target.order)
        self._width, self._solver = qubits + qubits % 2, solver
        vector = MatrixProductState(target.tensors, tuple(reversed(range(qubits)))).to_vector()
        # An odd line gets an idle qubit, for the brick over its edge.
        self._target = np.kron(vector, [1, 0]) if qubits % 2 else vector

    def improve(self, wall: Wall, goal: float) -> Fit:
        count = len(wall.sites)
        places, size = np.arange(count), max(_FEWEST_BRICKS, 1 << (count - 1).bit_length())
        orders = _orders(self._width)[np.pad(wall.sites, (0, size - count))]
        point = _improve(placed(wall.bricks, places, size), orders, self._target, goal, solver=self._solver)
        return Fit(
            wall.with_bricks(taken(point.bricks, places)), float(point.loss), point.environments[:count]
        )


@cache
def _orders(width: int) -> Integers:
    """For each site, the permutation of a vector that puts a brick's two bits first, and its inverse."""
    indices = np.arange(1 << width, dtype=np.int32)
    forward = np.array(
        [indices.reshape(1 << site, 4, -1).swapaxes(0, 1).ravel() for site in range(width - 1)]
    )
    return np.stack([forward, np.argsort(forward).astype(np.int32)], axis=1)


class _Point(NamedTuple):
    bricks: Bricks
    loss: jax.Array
    residuals: jax.Array
    jacobian: Array
    environments: jax.Array


def _linearize(bricks: Bricks, orders: Array, target: Array) -> _Point:
    """Builds the circuit's matrix brick by brick, with each brick's two bits set apart from the rest.

         ┌────────┐─ j ─[gate]─ i
    d ───┤ before │                  after[i, r, d] = Σⱼ gate[i, j] before[j, r, d]
         └────────┘─ r ─────── r
    """
    size = len(target)

    def apply(circuit: jax.Array, brick: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        gate, (forward, back) = brick
        before = circuit.at[forward].get(mode="promise_in_bounds").reshape(4, -1, size)
        after = jnp.tensordot(gate, before, 1)
        # The state with each unit matrix in the gate's place, taken back through the circuit so far.
        units = jnp.einsum("ird,jr->ijd", after.conj(), before[:, :, 0])
        return after.reshape(size, size).at[back].get(mode="promise_in_bounds"), units.reshape(16, size)

    circuit, units = lax.scan(apply, jnp.eye(size, dtype=target.dtype), (bricks.gates, orders))
    back = target @ circuit.conj()
    fidelity = jnp.maximum(abs(back[0]) ** 2, 1e-300)
    residuals = back[1:] * back[0].conj() / jnp.sqrt(fidelity)
    # (brick, angle, ij) × (brick, ij, d): the change of each amplitude d with each angle.
    jacobian = (slopes(bricks).reshape(len(units), -1, 16) @ units).reshape(-1, size)[:, 1:]
    if not bricks.real:
        residuals, jacobian = (jnp.concatenate([v.real, v.imag], axis=-1) for v in (residuals, jacobian))
    # (brick, ij, d) × (d): the overlap with a hole (i, j) in each brick's place, over the whole overlap.
    environments = (units @ back.conj() * back[0] / fidelity).reshape(-1, 4, 4)
    return _Point(bricks, jnp.log1p(residuals @ residuals / fidelity), residuals, jacobian, environments)


@kernel("solver", tiny=True)
def _improve(bricks: Bricks, orders: Array, target: Array, goal: float, *, solver: Solver) -> _Point:
    if isinstance(solver, OptaxSolver):
        start = jnp.zeros(bricks.live.shape)
        angles, _ = minimize(solver, lambda a: _linearize(turned(bricks, a), orders, target).loss, start)
        return _linearize(turned(bricks, angles), orders, target)

    def step(point: _Point, _: None, damping: Array) -> tuple[_Point, Array]:
        # There are fewer residuals than angles, so the step is solved for in their space.
        gram, strength = point.jacobian.T @ point.jacobian, damping * jnp.linalg.norm(point.residuals) + 1e-12
        angles = point.jacobian @ ridge(gram, point.residuals, strength)
        trial = _linearize(turned(point.bricks, angles.reshape(bricks.live.shape)), orders, target)
        return trial, trial.loss

    def settled(before: Array, after: Array) -> Array:
        return (after <= goal) | (_HORIZON * jnp.log(before / after) < jnp.log(after / goal))

    # A point holds its own linearization. A blank one makes the first step zero, and so spares compiling
    # that twice. The schedule allows for the extra step.
    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(_linearize, bricks, orders, target))
    blank = blank._replace(bricks=bricks, loss=jnp.array(jnp.inf))
    schedule = Schedule(_FIRST_DAMPING * _STIFFEN, _STIFFEN, solver.max_iterations + 1, failures_count=True)
    return descend(blank, None, lambda point: (point.loss, None), step, settled, schedule)[0]
