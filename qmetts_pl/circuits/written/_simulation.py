"""What a circuit leaves where all its ancillas read 0. Qubit q is bit q of a vector's index."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml

from ..._arrays import Array, kernel, namespace
from ..._memory import require_memory
from ...stabilizer import Gate, Pauli
from ...states import Action, Line, Truncation, capacity, line_order, pad, rotate_once
from .._circuit import Circuit, Instruction, Reset, Rotations, Unitary
from ._cliffords import as_rotations

#: A complex vector, and the copies that one rotation makes.
_BYTES_PER_AMPLITUDE = 6 * 16
#: The masks of strings are 32-bit integers.
_MAX_QUBITS = 30
#: Enough for the order of magnitude of a probability.
_ROUGH = Truncation(1e-6, 64)
_LETTERS = {letter: getattr(qml, letter).compute_matrix() for letter in "XYZ"}


def selected_vector(circuit: Circuit, own: int) -> Array:
    """Over the first `own` qubits. Its squared norm is the chance that every ancilla reads 0."""
    work, advice = f"Simulating a circuit on {circuit.width} qubits", "Try a smaller model."
    require_memory(_BYTES_PER_AMPLITUDE << circuit.width, work, advice)
    if circuit.width > _MAX_QUBITS:
        raise MemoryError(f"{work} is beyond the limit of {_MAX_QUBITS}. {advice}")
    vector: Array = np.eye(1, 1 << circuit.width, dtype=complex)[0]
    for is_matrix, run in groupby(circuit.instructions, lambda part: isinstance(part, Unitary)):
        vector = (_after_matrices if is_matrix else _after_rotations)(run, vector)
    return vector[: 1 << own]


def rough_success(circuit: Circuit, own: int, least: float) -> float | None:
    """The same chance for any width, from a matrix-product state. None if that is too entangled.

    It stops once the chance is below `least`.
    """
    steps = _steps([*circuit.instructions, *map(Reset, range(own, circuit.width))])
    mask = (1 << own) - 1
    order = line_order([Pauli(p.x & mask, p.z & mask) for p, _, _ in steps], own)
    place = {qubit: position for position, qubit in enumerate([*order, *range(own, circuit.width)])}
    line, chance = Line([np.eye(1, 2).reshape(1, 2, 1)] * circuit.width, _ROUGH), 1.0
    try:
        for string, angle, read in steps:
            letters = {place[q]: _LETTERS[letter] for q, letter in string.letters()}
            if read:
                chance *= line.select_zero(place[read.bit_length() - 1])
                if chance < least:
                    break
            elif len(letters) > 1:
                line.apply_rotation(string.sign * angle, letters)
            elif letters:
                ((position, letter),), half = letters.items(), string.sign * angle / 2
                line.apply_matrix(np.cos(half) * np.eye(2) - 1j * np.sin(half) * letter, [position])
    except ValueError:
        return None
    return chance


def stacked(angles: Sequence[Any]) -> Array:
    """JAX takes long to stack many tracers, so each that repeats is taken once."""
    distinct = {id(angle): angle for angle in angles}
    places = {key: place for place, key in enumerate(distinct)}
    values = list(distinct.values())
    return namespace(values).asarray(values, float)[np.array([places[id(angle)] for angle in angles], int)]


def _steps(instructions: Iterable[Instruction]) -> list[tuple[Pauli, Any, int]]:
    """A string, the angle to turn by, and the mask of the qubits that must then read 0."""
    steps: list[tuple[Pauli, Any, int]] = []
    for instruction in instructions:
        if isinstance(instruction, Reset):
            steps.append((Pauli(0, 0), 0.0, 1 << instruction.qubit))
            continue
        for part in as_rotations(instruction) if isinstance(instruction, Gate) else [instruction]:
            assert isinstance(part, Rotations)
            steps.append((part.strings[0], part.angles[0], 0))
    return steps


def _after_rotations(instructions: Iterable[Instruction], vector: Array) -> Array:
    strings, angles, masks = zip(*_steps(instructions), strict=True)
    places = {string: place for place, string in enumerate(dict.fromkeys(strings))}
    which = np.array([places[string] for string in strings])
    x, z, phase = (field[which] for field in Action.of(list(places), -1j))
    fields = (x, z, phase.astype(complex), stacked(angles), np.array(masks, np.int32))
    return _rotate_and_select([pad(field, capacity(len(masks))) for field in fields], vector)


@kernel()
def _rotate_and_select(steps: Sequence[Array], vector: Array) -> Array:
    def advance(state: jax.Array, step: Sequence[Array]) -> tuple[jax.Array, None]:
        *generator, angle, mask = step
        turned = rotate_once(Action(*generator), angle, state)
        return jnp.where(jnp.arange(len(state)) & mask, 0, turned), None

    return jax.lax.scan(advance, jnp.asarray(vector), steps)[0]


def _after_matrices(gates: Iterable[Any], vector: Array) -> Array:
    width = len(vector).bit_length() - 1
    for gate in gates:
        xp, axes = namespace(gate.matrix, vector), [width - 1 - q for q in gate.qubits]
        front = list(range(len(axes)))
        # The gate's qubits come to the front as one leg, on which its matrix acts.
        tensor = xp.moveaxis(vector.reshape((2,) * width), axes, front)
        tensor = (gate.matrix @ tensor.reshape(len(gate.matrix), -1)).reshape(tensor.shape)
        vector = xp.moveaxis(tensor, front, axes).reshape(-1)
    return vector
