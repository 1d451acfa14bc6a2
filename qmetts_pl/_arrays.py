"""The boundary between NumPy and JAX: concrete values stay NumPy, traced ones stay JAX."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)

#: A NumPy array, or a JAX array under a transformation.
Array: TypeAlias = Any


def is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def namespace(*values: Any) -> Any:
    return jnp if is_traced(*values) else np


def scalar(value: Array) -> Any:
    """A Python number where the value is known."""
    return value if is_traced(value) else np.asarray(value).item()


def kernel(*static: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Jit a pure function. Concrete arguments give NumPy results, even inside a caller's `jax.jit`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled = jax.jit(function, static_argnames=static)

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            if is_traced(args, kwargs):
                return compiled(*args, **kwargs)
            with jax.core.eval_context():
                return jax.tree.map(np.asarray, compiled(*args, **kwargs))

        return call

    return decorate
