"""From the flags that were given to a model and the arguments of `qmetts`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeAlias

import pennylane as qml

from .._checks import choice
from ..devices import DeviceLimits
from ..ite import QITE, AdaptiveQITE, BrickworkQITE, ExactITE, ITEMethod, MatrixProductITE
from ..models import Lattice, SchwingerChain, schwinger_chain, z2_chain, z2_lattice

#: The flags that were given, by name. Each reader takes its own out.
Flags: TypeAlias = dict[str, Any]
BuiltIn: TypeAlias = Lattice | SchwingerChain
METHODS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "adaptive": (AdaptiveQITE, ("tol", "max_rotations")),
    "brickwork": (BrickworkQITE, ("tol", "max_layers", "layers")),
    "mps": (MatrixProductITE, ("tol", "cutoff", "max_bond")),
    "qite": (QITE, ("dbeta", "steps", "order", "domain", "regularization", "measured")),
    "exact": (ExactITE, ()),
}
_LATTICE_FLAGS = ("matter", "hopping", "electric", "magnetic", "charges")
#: The adaptive method takes no model with more logical qubits than this, whatever the memory.
_MOST_ADAPTIVE_QUBITS = 30


def take(flags: Flags, *names: str) -> Flags:
    return {name: flags.pop(name) for name in names if name in flags}


def _refuse(given: Flags, reason: str) -> None:
    for name in given:
        raise ValueError(
            f"--{ {'matter': 'no-matter', 'charges': 'charge'}.get(name, name).replace('_', '-') } {reason}."
        )


def read_model(flags: Flags) -> BuiltIn:
    model = _schwinger_model(flags) if flags.pop("schwinger", False) else _z2_model(flags)
    return model.with_number(flags.pop("number")) if "number" in flags else model


def _schwinger_model(flags: Flags) -> SchwingerChain:
    strangers = take(flags, "lattice", "periodic", *_LATTICE_FLAGS)
    _refuse(strangers, "cannot go with --schwinger, which is an open chain with --a, --g, --mass and --theta")
    return schwinger_chain(flags.pop("sites", 4), **take(flags, "a", "g", "mass", "theta"))


def _z2_model(flags: Flags) -> Lattice:
    _refuse(take(flags, "theta"), "needs --schwinger")
    chain_only, lattice_only = take(flags, "sites", "a", "g"), take(flags, *_LATTICE_FLAGS)
    shape, closed = flags.pop("lattice", None), flags.pop("periodic", set())
    count = len(shape or (0,))
    if closed is not True and max(closed, default=0) >= count:
        raise ValueError(f"--periodic names an axis that the model lacks: it has {count}.")
    periodic = [closed is True or axis in closed for axis in range(count)]
    if shape is None:
        _refuse(lattice_only, "needs --lattice")
        return z2_chain(**chain_only, **take(flags, "mass"), periodic=periodic[0])
    _refuse(chain_only, "belongs to the chain, and cannot go with --lattice")
    return z2_lattice(shape, **lattice_only, **take(flags, "mass"), periodic=periodic)


def _observables(model: BuiltIn, flags: Flags) -> Any:
    def name(kind: str, parts: Sequence[Sequence[int]]) -> str:
        return f"{kind}({':'.join(','.join(map(str, part)) for part in parts)})"

    extra = {}
    for parts in flags.pop("wilson_loop", ()):
        if not isinstance(model, Lattice):
            raise ValueError("--wilson-loop needs a plane, and cannot go with --schwinger.")
        if len(parts) > 3:
            raise ValueError("--wilson-loop takes CORNER, CORNER:SIZE or CORNER:SIZE:AXES.")
        extra[name("wilson_loop", parts)] = model.wilson_loop(*parts)
    for parts in flags.pop("meson", ()):
        extra[name("meson", parts)] = model.meson_string(parts[0], parts[-1], parts[1:-1])
    for kind in chain.from_iterable(flags.pop("profile", ())):
        kind = choice("--profile", kind, ("site", "link", "meson"))
        extra[kind] = _profile(model, kind)
    own = listed(flags, "observables")
    return [*(model.observables if own is None else own), extra] if extra else own


def _profile(model: BuiltIn, kind: str) -> list[Any]:
    """In the order of the wires."""
    sites = [wire for wire in model.wires if wire.startswith("s")]
    if kind == "link" and isinstance(model, SchwingerChain):
        return [model.electric_field(site) for site in range(1, len(sites))]
    if kind == "link":
        return [qml.X(wire) for wire in model.wires if wire not in sites]
    if not sites:
        raise ValueError(f"--profile {kind} needs matter on the sites, and cannot go with --no-matter.")
    if kind == "site":
        return [qml.Z(wire) for wire in sites]
    if "," in sites[0]:
        raise ValueError("--profile meson needs one dimension. On a lattice, give each string with --meson.")
    first = int(sites[0].removeprefix("s"))
    # On a ring, the longest string would otherwise take the short way round.
    return [
        model.meson_string(first, end, range(first + 1, end)) for end in range(first + 1, first + len(sites))
    ]


def _method(model: BuiltIn, flags: Flags) -> ITEMethod | None:
    """Without any of a method's flags, the library chooses."""
    chosen = flags.pop("method", None)
    if chosen is None and flags.keys() & set(METHODS["adaptive"][1]):
        too_large = model.logical_qubits > _MOST_ADAPTIVE_QUBITS and "max_rotations" not in flags
        chosen = "brickwork" if too_large else "adaptive"
    method = None if chosen is None else METHODS[chosen][0](**take(flags, *METHODS[chosen][1]))
    for name in [name for _, names in METHODS.values() for name in names]:
        owners = " or ".join(other for other, (_, names) in METHODS.items() if name in names)
        _refuse(take(flags, name), f"needs --method {owners}")
    return method


def listed(flags: Flags, name: str) -> list[Any] | None:
    return list(chain.from_iterable(flags.pop(name))) if name in flags else None


def read_options(model: BuiltIn, flags: Flags) -> Flags:
    """The arguments of `qmetts`. Every flag still left is one of them."""
    method = _method(model, flags)
    if "mitigate" in flags:
        flags["mitigate"] = listed(flags, "mitigate") or True
    if "budget" in flags:
        _refuse(take(flags, "samples"), "cannot go with --budget, which replaces it")
    return {
        "method": method,
        "observables": _observables(model, flags),
        "limits": DeviceLimits(
            **take(flags, "min_shots", "max_shots", "max_circuits", "max_gates", "max_batch_gates")
        ),
        "device_options": dict(flags.pop("device_option", ())),
        "progress": not flags.pop("quiet", False),
        **flags,
    }
