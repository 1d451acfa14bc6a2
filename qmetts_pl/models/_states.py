"""Basis states and their labels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Integers
from .._checks import choice
from ..stabilizer import Clifford, Pauli, bits, conjugate, invert
from ._gauge import Gauge

BASES = ("z", "x", "y")
_EIGENSTATES = {"0": ("Z", 0), "1": ("Z", 1), "+": ("X", 0), "-": ("X", 1), "r": ("Y", 0), "l": ("Y", 1)}
_SYMBOLS = {eigenstate: symbol for symbol, eigenstate in _EIGENSTATES.items()}
_TYPOGRAPHY = str.maketrans("−–—‐‑‒－＋│∣｜⟩〉〉›", "-------+|||>>>>")


@dataclass(frozen=True, init=False)
class BasisState:
    """A state of the physical Z, X or Y basis.

    Args:
        basis: `"z"`, `"x"` or `"y"`.
        bits: One bit for each logical qubit, as a string or a sequence, in the order of
            `PhysicalZBasis.logical_wires`.

    Examples:
        >>> qm.BasisState("x", "0110")
        BasisState('x', '0110')
        >>> qm.z2_chain(4).state("|1+0+1+0>")
        BasisState('z', '0000')
    """

    basis: str
    bits: tuple[int, ...]

    def __init__(self, basis: str, bits: str | Iterable[int]) -> None:
        digits = "".join(bits.split()) if isinstance(bits, str) else bits
        values: list[Any] = list(digits) if isinstance(digits, Iterable) else [None]
        allowed = ("0", "1") if isinstance(bits, str) else (0, 1)
        if any(value not in allowed for value in values):
            raise ValueError(f"bits must be a string or a sequence of 0 and 1, but is {bits!r}.")
        object.__setattr__(self, "basis", choice("basis", basis, BASES))
        object.__setattr__(self, "bits", tuple(map(int, values)))

    @property
    def index(self) -> int:
        """The bits as a binary number, the first bit highest."""
        return int("0" + "".join(map(str, self.bits)), 2)

    def __repr__(self) -> str:
        return f"BasisState({self.basis!r}, {''.join(map(str, self.bits))!r})"


State: TypeAlias = BasisState | str


def typical_states(basis: str, width: int) -> list[BasisState]:
    """Two states that look random. Their bits follow the golden ratio, which no library's version changes."""
    patterns = np.arange(1, 2 * width + 1) * (5**0.5 - 1) / 2 % 1 > 0.5
    return [BasisState(basis, bits) for bits in patterns.reshape(2, width).astype(int).tolist()]


def state_at(basis: str, index: int, width: int) -> BasisState:
    """The inverse of `BasisState.index`."""
    return BasisState(basis, [index >> b & 1 for b in reversed(range(width))])


def read_state(gauge: Gauge, state: State) -> BasisState:
    if isinstance(state, str):
        return _read_label(gauge, state)
    if not isinstance(state, BasisState):
        raise TypeError(f"A state must be a qm.BasisState or a label such as '1+0+1+0', but is {state!r}.")
    if len(state.bits) != gauge.logical_qubits:
        raise ValueError(
            f"{state} has {len(state.bits)} bits, but the model has {gauge.logical_qubits} logical qubits."
        )
    return state


def _read_label(gauge: Gauge, label: str) -> BasisState:
    text = "".join(label.translate(_TYPOGRAPHY).split())
    if logical := re.fullmatch(r"([zxyZXY]):([01]*)", text):
        return read_state(gauge, BasisState(*logical.groups()))
    text = text.removeprefix("|").removesuffix(">")
    if strange := [symbol for symbol in text if symbol not in _EIGENSTATES]:
        raise ValueError(
            f"The state label {label!r} contains {strange[0]!r}; write 0, 1, + or - for each wire."
        )
    if len(text) != len(gauge.wires):
        raise ValueError(
            f"The state label {label!r} has {len(text)} symbols, but the model has {len(gauge.wires)} wires."
        )
    frame = Pauli.from_letters((q, _EIGENSTATES[symbol][0]) for q, symbol in enumerate(text))
    flipped = sum(_EIGENSTATES[symbol][1] << q for q, symbol in enumerate(text))

    def outcome(string: Pauli) -> int | None:
        return (
            ((string.support & flipped).bit_count() + string.negative) % 2 if string.agrees(frame) else None
        )

    for number, law in enumerate(gauge.laws):
        if outcome(law) != 0:
            fault = "has the value -1" if outcome(law) else "has no definite value"
            raise ValueError(
                f"The state {label!r} is unphysical: the Gauss law {gauge.name(number)} {fault}."
            )
    for basis in BASES:
        found = [outcome(string) for string in gauge.logical_operators(basis)]
        if None not in found:
            return BasisState(basis, [bit or 0 for bit in found])
    raise ValueError(
        f"The state {label!r} is physical, but belongs to neither the physical Z basis nor the X or Y basis. "
        "model.basis_states() lists those that do."
    )


def label_of(gauge: Gauge, state: BasisState) -> str:
    if state.basis != "z" or gauge.clifford.frame is None:
        return f"{state.basis}:{''.join(map(str, state.bits))}"
    return "".join(
        _SYMBOLS[letter, ((image.z & state.index).bit_count() + image.negative) % 2]
        for letter, image in _wire_axes(gauge.clifford)
    )


def wire_values(gauge: Gauge, states: Sequence[BasisState]) -> Integers:
    """For states of the Z basis, the eigenvalue ±1 of the Pauli that is definite on each wire."""
    if gauge.clifford.frame is None:
        raise ValueError(
            "This model's physical Z basis is entangled, so single wires have no definite value in it. "
            "The `bits` of each of `result.states` are the values of its logical qubits."
        )
    logical = np.array([state.bits for state in states], int).reshape(len(states), gauge.logical_qubits)
    columns = [
        logical[:, [-1 - b for b in bits(image.z)]].sum(1) + image.negative
        for _, image in _wire_axes(gauge.clifford)
    ]
    return 1 - 2 * (np.column_stack(columns) % 2)


def _wire_axes(clifford: Clifford) -> list[tuple[str, Pauli]]:
    """For each wire of a product Z basis, its definite Pauli and how that acts on the logical qubits."""
    singles = [Pauli(0, 1 << q) for q in range(clifford.qubits)]
    axes = [axis.unsigned for axis in conjugate(singles, invert(clifford.frame or ()), clifford.qubits)]
    return [
        (axis.letters()[0][1], image) for axis, image in zip(axes, clifford.to_logical(axes), strict=True)
    ]
