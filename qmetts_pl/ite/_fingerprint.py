"""Stable descriptions of settings, for the files that must refuse to mix two runs."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import pennylane as qml

_DEPTH = 12
_LONGEST = 120


def fingerprint(value: Any, depth: int = _DEPTH) -> str:
    """A repr without addresses. Objects show their public attributes; long parts become a digest."""
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        value = value.tolist()
    if isinstance(value, str | int | float | complex | None | qml.operation.Operator):
        return repr(value)
    if depth == 0:
        return "..."
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        text = f"[{', '.join(fingerprint(item, depth - 1) for item in value)}]"
        return text if len(text) <= _LONGEST else f"#{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    if hasattr(value, "__closure__"):
        # An optax optimizer keeps its learning rate in a closure.
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__name__ + fingerprint(cells, depth - 1)
    public = {name: item for name, item in getattr(value, "__dict__", {}).items() if not name.startswith("_")}
    settings = ", ".join(
        f"{name}={fingerprint(item, depth - 1)}" for name, item in public.items() if item is not None
    )
    return f"{type(value).__name__}({settings})"
