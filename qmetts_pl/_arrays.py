"""The boundary between NumPy and JAX: concrete values stay NumPy, traced ones stay JAX."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from numpy.typing import NDArray

jax.config.update("jax_enable_x64", True)

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]
#: Measured bits, with a row for each shot.
Bits: TypeAlias = NDArray[np.uint8]
#: Real or complex, as the model demands.
Amplitudes: TypeAlias = NDArray[Any]
#: For code that serves both sides: a NumPy array, or a JAX array under a transformation.
Array: TypeAlias = NDArray[Any] | jax.Array
#: A number, or its tracer.
Scalar: TypeAlias = float | jax.Array


def is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def known(value: Any) -> Any:
    """The value behind a tracer of `jax.grad`, or None where there is none, as under `jax.jit`."""
    plain = jax.lax.stop_gradient(value) if is_traced(value) else value
    return None if is_traced(plain) else np.asarray(plain)


def namespace(*values: Any) -> Any:
    return jnp if is_traced(*values) else np


def scalar(value: ArrayLike) -> Any:
    """A Python number where the value is known."""
    return value if is_traced(value) else np.asarray(value).item()


def kernel(*static: str, tiny: bool = False) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Jit a pure function. Concrete arguments give NumPy results, even inside a caller's `jax.jit`.

    A `tiny` kernel, of many operations on small arrays, gets XLA's older code generator, which compiles it in
    under half the time and runs it no slower. JAX cannot trace through such a kernel.
    """
    # Later releases of XLA refuse the option.
    options = {"xla_cpu_use_fusion_emitters": False} if tiny and jax.__version_info__ <= (0, 10, 2) else None

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled = jax.jit(function, static_argnames=static, compiler_options=options)

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            if is_traced(args, kwargs):
                return compiled(*args, **kwargs)
            with jax.core.eval_context():
                return jax.tree.map(np.asarray, compiled(*args, **kwargs))

        return call

    return decorate
