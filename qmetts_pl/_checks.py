"""Checks of scalar arguments, shared by every entry point."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._arrays import is_traced


class QMETTSWarning(UserWarning):
    """A run went on, but its numbers or its cost need a second look.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", qm.QMETTSWarning)
        ...     qm.evolve(qm.z2_chain(4), "1+0+1+0", beta=1.0, method=qm.AdaptiveQITE(max_rotations=1))
        Traceback (most recent call last):
        qmetts_pl._checks.QMETTSWarning: The circuit has infidelity ...
    """


def real(name: str, value: Any, *, minimum: float | None = None, exclusive: bool = False) -> Any:
    """Return a finite float. A JAX tracer cannot be inspected, so one out of range turns into NaN."""
    if is_traced(value):
        if jnp.ndim(value):
            raise ValueError(f"{name} must be one number, but has shape {jnp.shape(value)}.")
        value = jnp.asarray(jnp.real(value), float)
        if minimum is None:
            return value
        outside = value <= minimum if exclusive else value < minimum
        return value * jnp.where(outside, jnp.nan, 1.0)
    array = (
        np.asarray(value)
        if isinstance(value, int | float | complex | np.generic | np.ndarray | jax.Array)
        else None
    )
    if array is None and hasattr(value, "__float__"):
        array = np.asarray(float(value))
    if array is None or array.ndim or array.dtype.kind not in "iufc" or array.imag:
        raise TypeError(f"{name} must be a real number, but is {value!r}.")
    number = float(array.real)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, but is {number}.")
    if minimum is not None and (number < minimum or (exclusive and number == minimum)):
        bound = "positive" if exclusive else "non-negative"
        raise ValueError(
            f"{name} must be {bound if minimum == 0 else f'at least {minimum}'}, but is {number}."
        )
    return number


def whole(name: str, value: Any, *, minimum: int = 1) -> int:
    """Return an int; 1e3 counts as one, 2.5 does not."""
    no_number = is_traced(value) or isinstance(value, bool | str | None)
    if no_number or (not isinstance(value, int | np.integer) and real(name, value) % 1):
        raise TypeError(f"{name} must be a whole number, but is {value!r}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but is {value}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, but is {value!r}.")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value.strip().lower() not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, but is {value!r}.")
    return value.strip().lower()
