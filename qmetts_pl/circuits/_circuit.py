"""A circuit as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array
from .._memory import require_memory
from ..stabilizer import Gate, Pauli
from ..states import LogicalState, as_vector

#: Measured on qml.PauliRot, with the copies that executing a tape makes.
BYTES_PER_ROTATION = 1500


@dataclass(frozen=True, eq=False)
class Rotations:
    """exp(-i θ P / 2) for each signed string P in turn. The strings repeat until the angles run out."""

    strings: Sequence[Pauli]
    angles: Array | Sequence[Any]

    @property
    def steps(self) -> int:
        return len(self.angles) // max(len(self.strings), 1)

    def turns(self) -> Iterator[tuple[Pauli, Any]]:
        """Each unsigned string with its angle, which is a plain float unless it is traced."""
        angles = self.angles.tolist() if isinstance(self.angles, np.ndarray) else self.angles
        for string, angle in zip(cycle(self.strings), angles):
            # The identity only turns the global phase.
            if string.support:
                yield (string.unsigned, -angle) if string.negative else (string, angle)


@dataclass(frozen=True, eq=False)
class Load:
    """A state put onto fresh qubits, which only a simulator can do. The first qubit is the highest bit."""

    state: LogicalState
    qubits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Unitary:
    """A gate that is known by its matrix. The first qubit is the highest bit."""

    matrix: Array
    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Reset:
    """Read an ancilla and set it to 0, to be used again."""

    qubit: int


Instruction: TypeAlias = Gate | Rotations | Load | Unitary | Reset


@dataclass(frozen=True, eq=False)
class Circuit:
    """Instructions that act on |0...0>. A device then measures every qubit in the computational basis.

    A shot is a bit for each qubit, and then one for each `Reset`. Ancillas follow the qubits of the route.
    """

    width: int
    instructions: tuple[Instruction, ...]
    #: Whether each two-qubit gate must reach the machine as it stands, since repeated ones scale its noise.
    protected: bool = False
    #: How often each two-qubit gate stands in it. A vendor that knows its own pulses may repeat those too.
    noise_scale: int = 1

    @property
    def resets(self) -> int:
        return sum(isinstance(instruction, Reset) for instruction in self.instructions)

    def then(self, instructions: Sequence[Instruction]) -> Circuit:
        return replace(self, instructions=(*self.instructions, *instructions))

    def loading_vectors(self) -> Circuit:
        """The circuit for a simulator that cannot load a matrix-product state."""
        parts = [
            Load(as_vector(part.state, "Use the device qmetts.mps."), part.qubits)
            if isinstance(part, Load)
            else part
            for part in self.instructions
        ]
        return replace(self, instructions=tuple(parts))


def require_rotations(count: int) -> None:
    advice = "Use fewer steps, a smaller domain or AdaptiveQITE; on a simulator, circuits='state'."
    require_memory(BYTES_PER_ROTATION * count, f"A circuit of {count:,} rotations", advice)
