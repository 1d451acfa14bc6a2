"""Two-qubit gates and their depth, before any device's compiler."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..stabilizer import Gate, Pauli, bits
from ._circuit import Circuit, Rotations
from ._matrices import without_matrices


class GateCount(NamedTuple):
    two_qubit_gates: int
    depth: int


def count_gates(circuit: Circuit) -> GateCount:
    """A rotation on w qubits is a ladder of w - 1 CNOTs, up and down again. Loading a state is free."""
    gates, depths = 0, [0] * circuit.width
    for instruction in without_matrices(circuit):
        if isinstance(instruction, Rotations):
            added, after = _after_rotations(tuple(depths), tuple(instruction.strings), instruction.steps)
            gates, depths = gates + added, list(after)
        elif isinstance(instruction, Gate) and len(instruction.qubits) == 2:
            gates += 1
            _schedule(depths, [instruction.qubits])
    return GateCount(gates, max(depths, default=0))


@lru_cache(maxsize=8)
def _after_rotations(
    before: tuple[int, ...], strings: tuple[Pauli, ...], steps: int
) -> tuple[int, tuple[int, ...]]:
    """Cached, since every state of a Trotter method has the same long list of strings."""
    depths, layer = list(before), list[tuple[int, ...]]()
    for string in strings:
        ladder = list(pairwise(bits(string.support)))
        layer += ladder[::-1] + ladder
    for _ in range(steps):
        _schedule(depths, layer)
    return steps * len(layer), tuple(depths)


def _schedule(depths: list[int], pairs: Iterable[tuple[int, ...]]) -> None:
    for a, b in pairs:
        depths[a] = depths[b] = max(depths[a], depths[b]) + 1
