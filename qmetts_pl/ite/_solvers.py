"""The solvers that find rotation angles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp

from .._arrays import Array
from .._checks import real, whole


@dataclass(frozen=True)
class LeastSquares:
    """The default solver: a ridge solve in `QITE`, and damped Gauss-Newton in `AdaptiveQITE`.

    Args:
        max_iterations: The limit on Gauss-Newton iterations in one fit.

    Examples:
        >>> method = qm.AdaptiveQITE(solver=qm.LeastSquares(max_iterations=20))
        >>> qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0, method=method).converged
        True
    """

    max_iterations: int = 60

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_iterations", whole("max_iterations", self.max_iterations))


@dataclass(frozen=True)
class OptaxSolver:
    """Any optax optimizer as the solver. A bare optimizer passed as `solver=` gets these defaults.

    Derivatives of the angles are those of the minimum, so they hold once the solve has converged.

    Args:
        optimizer: An `optax.GradientTransformation`.
        max_iterations: The limit on iterations in one fit.
        tol: A fit has converged when the norm of its gradient is below this.

    Examples:
        >>> import optax
        >>> method = qm.AdaptiveQITE(solver=qm.OptaxSolver(optax.adam(0.05), max_iterations=2000))
        >>> qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0, method=method).converged
        True
    """

    optimizer: Any
    max_iterations: int = 1000
    tol: float = 1e-5

    def __post_init__(self) -> None:
        if not _is_optimizer(self.optimizer):
            raise TypeError(
                f"optimizer must be an optax optimizer, such as optax.adam(0.05): got {self.optimizer!r}."
            )
        object.__setattr__(self, "max_iterations", whole("max_iterations", self.max_iterations))
        object.__setattr__(self, "tol", real("tol", self.tol, minimum=0, exclusive=True))


Solver: TypeAlias = LeastSquares | OptaxSolver


def _is_optimizer(value: Any) -> bool:
    return callable(getattr(value, "init", None)) and callable(getattr(value, "update", None))


def read_solver(solver: Any) -> Solver | None:
    if isinstance(solver, Solver | None):
        return solver
    if not _is_optimizer(solver):
        raise TypeError(f"solver must be LeastSquares, OptaxSolver or an optax optimizer, but is {solver!r}.")
    return OptaxSolver(solver)


def minimize(solver: OptaxSolver, loss: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """The point that the optimizer reaches, and whether it converged. The loss must carry no tangents."""
    import optax

    optimizer = optax.with_extra_args_support(solver.optimizer)
    evaluate = jax.value_and_grad(loss)

    def advance(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        count, point, state, value, slope = carry
        updates, state = optimizer.update(slope, state, point, value=value, grad=slope, value_fn=loss)
        point = optax.apply_updates(point, updates)
        return (count + 1, point, state, *evaluate(point))

    def unfinished(carry: tuple[Any, ...]) -> Array:
        return (carry[0] < solver.max_iterations) & (jnp.linalg.norm(carry[-1]) > solver.tol)

    _, point, _, _, slope = jax.lax.while_loop(
        unfinished, advance, (0, start, optimizer.init(start), *evaluate(start))
    )
    # An optimizer that blew up leaves the starting point, not NaN.
    finite = jnp.isfinite(jnp.linalg.norm(point))
    return jnp.where(finite, point, start), jnp.linalg.norm(slope) <= solver.tol


def with_derivative_of(value: Array, model: Array) -> Array:
    """`value`, differentiated as if it were `model`."""
    return value + (model - jax.lax.stop_gradient(model))


def ridge(gram: Array, rhs: Array, strength: Array) -> Array:
    """Unlike a pseudo-inverse, this has a finite gradient on a singular Gram matrix."""
    return jnp.linalg.solve(gram + strength * jnp.eye(len(rhs)), rhs)


def solve_linear(solver: Solver | None, gram: Array, rhs: Array, strength: Array) -> tuple[Array, Array]:
    """Minimize a·(G + λ)a / 2 - a·b. Returns the solution and whether the solver converged."""
    direct = ridge(gram, rhs, strength)
    if not isinstance(solver, OptaxSolver):
        return direct, jnp.isfinite(direct).all()
    gram, rhs, strength = jax.lax.stop_gradient((gram, rhs, strength))
    # In these units one learning rate suits every step size and pool.
    stiffness = jnp.maximum(jnp.linalg.eigvalsh(gram)[-1], 1.0)
    size = jnp.maximum(jnp.linalg.norm(rhs), 1e-300)

    def loss(point: Array) -> Array:
        # Inside the range of G, an optimizer cannot drift into rotations that cancel only to first order.
        a = gram @ point / stiffness
        return a @ (gram @ a + strength * a) / (2 * stiffness) - a @ rhs / size

    point, converged = minimize(solver, loss, jnp.zeros_like(rhs))
    return with_derivative_of(gram @ point * size / stiffness**2, direct), converged
