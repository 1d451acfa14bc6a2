"""Stable descriptions of settings, for the files that must refuse to mix two runs."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Set
from functools import partial
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import jax
import numpy as np
import pennylane as qml

_DEPTH = 20
_LONGEST = 120
_PLAIN = str | int | float | complex


def digest(value: Any) -> str:
    """Stored files hold these for devices, so they are those of release 0.2.0."""
    return hashlib.sha256(fingerprint(value, slots=False).encode()).hexdigest()[:12]


def fingerprint(value: Any, parents: tuple[Any, ...] = (), *, slots: bool = True) -> str:
    """A repr without addresses, in which long parts become a digest.

    Objects show their public attributes, and those private ones that are plain numbers or text. Release
    0.2.0 left out those in `slots`.
    """
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        value = value.tolist()
    if isinstance(value, _PLAIN | None | qml.operation.Operator | qml.NoiseModel):
        return re.sub(" at 0x[0-9a-f]+", "", repr(value))
    if isinstance(value, type | ModuleType):
        return value.__name__
    if len(parents) == _DEPTH or any(value is parent for parent in parents):
        return "..."
    inner = partial(fingerprint, parents=(*parents, value), slots=slots)
    if hasattr(value, "to_dict"):
        # The plugins' noise models, whose errors get a new id each time that they are made.
        return inner(value.to_dict())
    if isinstance(value, Mapping):
        return inner([item for item in value.items() if item[0] != "id"])
    if isinstance(value, list | tuple | Set):
        parts = sorted(map(inner, value)) if isinstance(value, Set) else map(inner, value)
        text = f"[{', '.join(parts)}]"
        return text if len(text) <= _LONGEST else f"#{digest(text)}"
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, FunctionType):
        # An optax optimizer keeps its learning rate in a closure.
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        numbers = [constant for constant in value.__code__.co_consts if isinstance(constant, float)]
        return value.__name__ + inner([cells, numbers, value.__defaults__, value.__kwdefaults__])
    shown = [
        f"{name}={inner(item)}"
        for name, item in _attributes(value, slots).items()
        if item is not None and (isinstance(item, _PLAIN) or not name.startswith("_"))
    ]
    return f"{type(value).__name__}({', '.join(shown)})"


def is_fully_described(value: Any) -> bool:
    """Whether equal fingerprints mean equal behaviour: so for plain data, and our classes that hold it."""
    if isinstance(value, list | tuple):
        return all(map(is_fully_described, value))
    if type(value).__module__.partition(".")[0] == __package__:
        return all(map(is_fully_described, _attributes(value, slots=True).values()))
    return isinstance(value, _PLAIN | None | np.ndarray | np.generic | jax.Array | qml.operation.Operator)


def _attributes(value: Any, slots: bool) -> dict[str, Any]:
    members = (item for cls in reversed(type(value).__mro__) if slots for item in vars(cls).items())
    names = [
        n for n, member in members if isinstance(member, MemberDescriptorType) and not n.startswith("__")
    ]
    return {**{name: getattr(value, name, None) for name in names}, **getattr(value, "__dict__", {})}
