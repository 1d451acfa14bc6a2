"""Damped Gauss-Newton (K. Levenberg, Q. Appl. Math. 2, 164 (1944)), for every fit that can retry a step.

A step that fails is tried again with more damping, and one that helps lowers the damping of the next. The
ridge is the damping times the size of the residual, which keeps convergence fast although redundant angles
make the Gram matrix singular (Fan and Yuan, Computing 74, 23 (2005)).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .._arrays import Array

#: At the most, a step is too short to matter.
_LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e3
#: The damping's factor after a step that helps.
_RELAX = 1 / 3


class Schedule(NamedTuple):
    first_damping: float
    #: The damping's factor after a step that fails.
    stiffen: float
    max_iterations: int
    #: Whether a step that fails uses up an iteration, as it should where it costs as much as one.
    failures_count: bool


class _Descent(NamedTuple):
    point: Any
    linearization: Any
    damping: Array
    iterations: Array
    done: Array


class _Trial(NamedTuple):
    point: Any
    loss: Array
    damping: Array
    next_damping: Array
    iterations: Array


def descend(
    start: Any,
    blank: Any,
    linearize: Callable[[Any], tuple[Array, Any]],
    step: Callable[[Any, Any, Array], tuple[Any, Array]],
    settled: Callable[[Array, Array], Array],
    schedule: Schedule,
) -> tuple[Any, Any]:
    """The best point, and the linearization from which the last step was taken.

    Args:
        start: The first point, as any tree of arrays.
        blank: Arrays in the shape of a linearization, which spare compiling `linearize` twice.
        linearize: Gives a point's loss and its linearization.
        step: From a point, its linearization and a damping, gives the next point and its loss.
        settled: From the loss before and after a step that helped, tells whether to stop.
        schedule: The damping, and the limit on iterations.
    """

    def iterate(descent: _Descent) -> _Descent:
        loss, linearization = linearize(descent.point)

        def attempt(last: _Trial) -> _Trial:
            point, reached = step(descent.point, linearization, last.next_damping)
            used = last.iterations + 1 if schedule.failures_count else descent.iterations + 1
            return _Trial(point, reached, last.next_damping, last.next_damping * schedule.stiffen, used)

        def worth_retrying(last: _Trial) -> Array:
            affordable = (last.iterations < schedule.max_iterations) | (not schedule.failures_count)
            return ~(last.loss < loss) & (last.next_damping < _MOST_DAMPING) & affordable

        untried = _Trial(
            descent.point, jnp.array(jnp.inf), descent.damping, descent.damping, descent.iterations
        )
        trial = lax.while_loop(worth_retrying, attempt, untried)
        helped = trial.loss < loss
        point = jax.tree.map(lambda new, old: jnp.where(helped, new, old), trial.point, descent.point)
        damping = jnp.maximum(trial.damping * _RELAX, _LEAST_DAMPING)
        done = ~helped | settled(loss, trial.loss) | (trial.iterations >= schedule.max_iterations)
        return _Descent(point, linearization, damping, trial.iterations, done)

    first = _Descent(start, blank, jnp.array(schedule.first_damping), jnp.array(0), jnp.array(False))
    last = lax.while_loop(lambda descent: ~descent.done, iterate, first)
    return last.point, last.linearization
