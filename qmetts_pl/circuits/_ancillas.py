"""Ancillas follow a route's own qubits. They take turns on a few qubits, or each has a fresh one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ..stabilizer import Gate, Pauli, bits
from ._circuit import Circuit, Instruction, Reset, Rotations, Unitary


class Ancillas(NamedTuple):
    """The qubits that a method's ancillas take: where the device can reset them, and where it cannot."""

    in_turn: int = 0
    fresh: int = 0


def reusing_ancillas(instructions: Sequence[Instruction], own: int) -> Circuit:
    """Each ancilla is read after its last gate, and hands its qubit on. The last ones are read at the end."""
    touched = [[q for q in _qubits(instruction, own) if q >= own] for instruction in instructions]
    last = {q: position for position, qubits in enumerate(touched) for q in qubits}
    places: dict[int, int] = {}
    #: For each qubit that is free, where its reading goes if it is taken again.
    free: dict[int, list[Instruction]] = {}
    parts, fresh = [], count(own)
    for position, (instruction, qubits) in enumerate(zip(instructions, touched, strict=True)):
        for q in (q for q in qubits if q not in places):
            places[q] = min(free) if free else next(fresh)
            free.pop(places[q], []).append(Reset(places[q]))
        parts.append([_relabelled(instruction, places) if qubits else instruction])
        free.update({places[q]: parts[-1] for q in qubits if last[q] == position})
    return Circuit(next(fresh), tuple(instruction for part in parts for instruction in part))


def with_fresh_ancillas(circuit: Circuit) -> Circuit:
    """For a device that cannot reset a qubit."""
    places: dict[int, int] = {}
    instructions, fresh = [], count(circuit.width)
    for instruction in circuit.instructions:
        if isinstance(instruction, Reset):
            places[instruction.qubit] = next(fresh)
        else:
            instructions.append(_relabelled(instruction, places) if places else instruction)
    return replace(circuit, width=next(fresh), instructions=tuple(instructions))


def _qubits(instruction: Instruction, first: int) -> Iterator[int]:
    """It may leave out those before the first."""
    if isinstance(instruction, Rotations):
        yield from {first + q for string in instruction.strings for q in bits(string.support >> first)}
    elif isinstance(instruction, Gate | Unitary):
        yield from instruction.qubits


def _relabelled(instruction: Instruction, places: Mapping[int, int]) -> Instruction:
    if isinstance(instruction, Rotations):
        strings = [
            Pauli.from_letters(((places.get(q, q), letter) for q, letter in p.letters()), p.negative)
            for p in instruction.strings
        ]
        return Rotations(strings, instruction.angles)
    if isinstance(instruction, Gate | Unitary):
        qubits = tuple(places.get(q, q) for q in instruction.qubits)
        return (
            Gate(instruction.name, qubits)
            if isinstance(instruction, Gate)
            else Unitary(instruction.matrix, qubits)
        )
    return instruction
