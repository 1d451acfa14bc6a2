"""Derivatives of a purification, and how JAX gets them.

With βK = Σ θ_j P_j, the static response ∂⟨P_i⟩/∂θ_j = -∂² ln Z / ∂θ_i ∂θ_j is symmetric. Its product with
any vector v is the change of every ⟨P_i⟩ along θ + λ v: one central difference, of two runs. Forward mode
takes a tangent for v, and reverse mode a cotangent, so one linear map serves both as its own transpose.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..._arrays import Array, Floats, is_traced
from ..._display import Report, Stage
from ...stabilizer import Pauli, commutators
from ...states import thermal
from ._ensemble import Ensemble

#: The strength of λ v. The difference errs by about its square, and by the truncation's noise divided by it.
_PUSH = 0.02
#: An ordered phase responds as a whole. If a mean moves by more than this, the push was too hard.
_LINEAR_RANGE = 0.03
#: Temperatures within this ratio share their two runs, and the warmest gets a push that much weaker.
_SHARED_RATIO = 4
#: Stands for β = 0, where λ v needs some β to multiply it.
_HOTTEST = 1e-30
#: The pushes that share two runs: the index of each, and its size.
_Members: TypeAlias = list[tuple[tuple[int, ...], float]]


def response(
    ensemble: Ensemble,
    max_bond: int,
    report: Report,
    betas: Floats,
    generator: Floats,
    levels: Floats,
    pushes: Floats,
) -> Floats:
    """The change of the strings' means along each push of θ. The last two axes are β and the string."""
    if not all(np.isfinite(array).all() for array in (betas, generator, pushes)):
        return np.full(pushes.shape, np.nan)
    betas, changes = np.maximum(betas, _HOTTEST), np.zeros(pushes.shape)
    groups = list(_shared_runs(betas, levels, pushes))
    for done, (direction, members) in enumerate(groups):
        report(Stage("Differentiating", done, len(groups)))
        visited = np.unique([betas[index[-1]] for index, _ in members])
        fineness = thermal.Fineness(int(levels[members[0][0][-1]]), max_bond)
        slopes = _central_difference(ensemble, generator, direction, visited, fineness)
        for index, size in members:
            changes[index] = size * slopes[np.searchsorted(visited, betas[index[-1]])]
        report(Stage("Differentiating", done + 1, len(groups)))
    return changes


def _shared_runs(betas: Floats, levels: Floats, pushes: Floats) -> Iterator[tuple[Floats, _Members]]:
    """Directions, each with pushes that are its multiples."""
    directions = {}
    members: dict[Any, list[_Members]] = defaultdict(list)
    for index in sorted(np.ndindex(pushes.shape[:-1]), key=lambda index: -betas[index[-1]]):
        # The constant changes no mean.
        push = np.append(0.0, pushes[index][1:])
        if push.any():
            size = abs(push).max() * np.sign(push[np.flatnonzero(push)[0]])
            key = (np.round(push / size, 10) + 0.0).tobytes(), levels[index[-1]]
            directions[key] = push / size
            runs = members[key]
            if not runs or betas[runs[-1][0][0][-1]] > _SHARED_RATIO * betas[index[-1]]:
                runs.append([])
            runs[-1].append((index, size))
    return ((directions[key], run) for key, runs in members.items() for run in runs)


def _central_difference(
    ensemble: Ensemble, generator: Floats, direction: Floats, betas: Floats, fineness: thermal.Fineness
) -> Floats:
    shift = _PUSH / ensemble.strength(direction, generator) / betas[-1]
    while True:
        # With the same steps on both sides, their error cancels.
        sides = generator + shift * direction, generator - shift * direction
        pace = max(map(ensemble.strength, sides))
        above, below = (
            np.array(
                [
                    thermal.expectations(cooled.root, ensemble.strings)
                    for cooled in ensemble.cool(side, betas, fineness, lambda beta, forecast: None, pace)
                ]
            )
            for side in sides
        )
        if (moved := abs(above - below).max() / 2) <= _LINEAR_RANGE:
            return (above - below) / (2 * shift * betas[:, None])
        shift *= _LINEAR_RANGE / 2 / moved


def require_conserved(ensemble: Ensemble, generator: Floats, operator: Floats) -> None:
    """The response to the square of any other operator would need an evolution under that square."""
    commutator: dict[Pauli, float] = defaultdict(float)
    own, terms = ensemble.terms(operator), ensemble.terms(generator)
    for m, n, sign, string in commutators([p for _, p in own], [p for _, p in terms], ensemble.sites):
        commutator[string] += own[m][0] * terms[n][0] * sign
    if max(map(abs, commutator.values()), default=0.0) > 1e-12 * abs(generator).max() * abs(operator).max():
        raise ValueError(
            "Purification can differentiate number_susceptibility only where N commutes with H. Leave it "
            "out of the observables, or use qm.exact."
        )


def _no_second_derivative(*_: Any, **__: Any) -> NoReturn:
    raise NotImplementedError(
        "Purification has first derivatives only. Take a finite difference of its gradient, or use qm.exact."
    )


def on_host(function: Callable[..., Any], shapes: Any, *arrays: Array) -> Any:
    """A NumPy function under `jit` and `vmap`. Outside them it is simply called, and raises as usual."""

    def call(*values: Array) -> Any:
        return function(*map(np.asarray, values))

    if not is_traced(arrays):
        return call(*arrays)
    staged = jax.custom_jvp(partial(jax.pure_callback, call, shapes, vmap_method="sequential"))
    staged.defjvp(_no_second_derivative)
    return staged(*arrays)


# A custom VJP would rule out forward mode, and JAX cannot transpose a callback. So the map is a primitive.
_symmetric = Primitive("purification_response")


def symmetric_map(function: Callable[..., Floats], *arrays: Array) -> Array:
    """A NumPy function that is linear and symmetric in its last argument, which may have leading axes."""
    return _symmetric.bind(*arrays, function=function)


def _apply(*arrays: Array, function: Callable[..., Floats]) -> Array:
    return jnp.asarray(on_host(function, jax.ShapeDtypeStruct(arrays[-1].shape, float), *arrays))


def _transpose(cotangent: Any, *arrays: Any, function: Callable[..., Floats]) -> list[Any]:
    *fixed, _ = arrays
    return [*(None for _ in fixed), symmetric_map(function, *fixed, ad.instantiate_zeros(cotangent))]


def _batch(arrays: Any, axes: Any, *, function: Callable[..., Floats]) -> tuple[Array, int]:
    moved = [a if axis is None else jnp.moveaxis(a, axis, 0) for a, axis in zip(arrays, axes, strict=True)]
    if all(axis is None for axis in axes[:-1]):
        # The rows of a Jacobian go together, since they may share runs.
        return symmetric_map(function, *moved), 0
    count = next(len(a) for a, axis in zip(moved, axes, strict=True) if axis is not None)
    cases = ([a if axis is None else a[n] for a, axis in zip(moved, axes, strict=True)] for n in range(count))
    return jnp.stack([symmetric_map(function, *case) for case in cases]), 0


_symmetric.def_impl(_apply)
_symmetric.def_abstract_eval(lambda *arrays, function: jax.core.ShapedArray(arrays[-1].shape, np.float64))
mlir.register_lowering(_symmetric, mlir.lower_fun(_apply, multiple_results=False))
ad.primitive_jvps[_symmetric] = _no_second_derivative
ad.primitive_transposes[_symmetric] = _transpose
batching.primitive_batchers[_symmetric] = _batch
