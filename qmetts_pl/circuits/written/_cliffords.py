"""A circuit as Pauli rotations alone."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache
from typing import TypeAlias

from ...stabilizer import Gate, Pauli, bits, conjugate, invert, multiply
from .._circuit import Instruction, Rotations

#: Up to a phase: the letters on the gate's qubits, and the quarter turns about them.
_QUARTER_TURNS = {
    "H": [("Z", 2), ("Y", 1)],
    "S": [("Z", 1)],
    "X": [("X", 2)],
    "Z": [("Z", 2)],
    "CNOT": [("ZI", 1), ("IX", 1), ("ZX", -1)],
    "CZ": [("ZI", 1), ("IZ", 1), ("ZZ", -1)],
}
#: The gates C so far, as the pairs (P, C† P C) of each one-qubit X and Z that they change.
_Frame: TypeAlias = frozenset[tuple[Pauli, Pauli]]


@cache
def as_rotations(gate: Gate) -> list[Rotations]:
    return [
        Rotations((Pauli.from_letters(zip(gate.qubits, letters, strict=True)),), (quarters * math.pi / 2,))
        for letters, quarters in _QUARTER_TURNS[gate.name]
    ]


def without_cliffords(instructions: Iterable[Instruction], qubits: int) -> list[Rotations] | None:
    """The same circuit with its Clifford gates moved to the end, if they cancel there. Otherwise None.

    A ladder of CNOTs around an RZ so becomes one rotation, whose string shows that it is gauge-invariant.
    Gates on ancillas alone, which follow the first `qubits`, need not cancel.
    """
    after, moved = cache(_after), cache(_moved)
    frame: _Frame = frozenset()
    rotations = []
    for instruction in instructions:
        if isinstance(instruction, Gate) and min(instruction.qubits) < qubits:
            frame = after(frame, instruction)
        elif isinstance(instruction, Gate):
            rotations += [moved(frame, rotation) for rotation in as_rotations(instruction)]
        elif isinstance(instruction, Rotations):
            rotations.append(moved(frame, instruction))
        else:
            return None
    return None if frame else rotations


def _moved(frame: _Frame, rotation: Rotations) -> Rotations:
    images = dict(frame)
    return Rotations([_image(images, string) for string in rotation.strings], rotation.angles)


def _after(frame: _Frame, gate: Gate) -> _Frame:
    turn = Gate("H", gate.qubits[-1:])
    gates = [turn, Gate("CNOT", gate.qubits), turn] if gate.name == "CZ" else [gate]
    letters = [letter for q in gate.qubits for letter in (Pauli(1 << q, 0), Pauli(0, 1 << q))]
    images = dict(frame)
    pulled = conjugate(letters, invert(gates), max(gate.qubits) + 1)
    images |= {letter: _image(images, string) for letter, string in zip(letters, pulled, strict=True)}
    return frozenset(pair for pair in images.items() if pair[0] != pair[1])


def _image(images: dict[Pauli, Pauli], string: Pauli) -> Pauli:
    """A string is i to the number of its Y, times its X letters, times its Z letters."""
    letters = [*(Pauli(1 << q, 0) for q in bits(string.x)), *(Pauli(0, 1 << q) for q in bits(string.z))]
    power, product = string.y_count + 2 * string.negative, Pauli(0, 0)
    for letter in letters:
        more, product = multiply(product, images.get(letter, letter))
        power += more
    return product._replace(negative=power % 4 == 2)
