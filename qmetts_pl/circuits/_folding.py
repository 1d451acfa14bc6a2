"""Scaling a circuit's noise by repeating its two-qubit gates (Dumitrescu et al., PRL 120, 210501 (2018))."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

from ..stabilizer import Gate, Pauli
from ._circuit import Circuit, Instruction, Rotations
from ._matrices import without_matrices


def elementary(circuit: Circuit) -> Iterator[Instruction]:
    """The circuit as gates and single one-qubit rotations. A longer string takes a ladder of CNOTs."""
    for instruction in without_matrices(circuit):
        if not isinstance(instruction, Rotations):
            yield instruction
            continue
        for string, angle in instruction.turns():
            if string.weight == 1:
                yield Rotations((string,), (angle,))
                continue
            letters = string.letters()
            ladder = [Gate("CNOT", pair) for pair in pairwise(q for q, _ in reversed(letters))]
            yield from (*_to_z(letters, 1), *ladder)
            yield Rotations((Pauli(0, 1 << letters[0][0]),), (angle,))
            yield from (*reversed(ladder), *_to_z(letters, -1))


def _to_z(letters: list[tuple[int, str]], direction: int) -> Iterator[Instruction]:
    """Turn each letter into Z, or back, with one gate, since services limit and bill gates."""
    for qubit, letter in letters:
        if letter == "X":
            yield Gate("H", (qubit,))
        elif letter == "Y":
            yield Rotations((Pauli(1 << qubit, 0),), (direction * math.pi / 2,))


def fold(circuit: Circuit, scale: int) -> Circuit:
    """Each two-qubit gate is its own inverse, so an odd number of copies does what one does."""
    folded: list[Instruction] = []
    for instruction in elementary(circuit):
        two_qubit = isinstance(instruction, Gate) and len(instruction.qubits) == 2
        folded += [instruction] * (scale if two_qubit else 1)
    return Circuit(circuit.width, tuple(folded), protected=True, noise_scale=scale)
