"""The frame and the order in which a lattice's logical qubits are least entangled along a line.

A frame is a circuit of CNOTs on the logical qubits. It maps the Z basis onto itself, and so the X basis, and
only relabels their states. In the frame where each plaquette flips one qubit, a pure gauge theory is its dual
Ising model (F. Wegner, J. Math. Phys. 12, 2259, 1971), whose terms join neighbours alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations
from statistics import median_low
from typing import NamedTuple

from ...models import Gauge
from ...stabilizer import Gate, Pauli, bits, conjugate
from ._bonds import couplings, excitations
from ._order import line_order, on_line

#: Arrangements are compared at these values of a warm lattice, so that a sweep has one for all its points.
_TYPICAL = {"time": 0.15, "decay": 8.0, "cutoff": 1e-7}


class Arrangement(NamedTuple):
    """The CNOTs that take the logical qubits to a frame, and the frame's qubit at each position."""

    frame: tuple[Gate, ...]
    order: tuple[int, ...]

    def place(self, strings: Sequence[Pauli]) -> list[Pauli]:
        """Logical strings in the frame, with bit p of their masks for position p."""
        return on_line(conjugate(strings, self.frame, len(self.order)) if self.frame else strings, self.order)


def best_arrangement(gauge: Gauge, strings: Sequence[Pauli], order: tuple[int, ...]) -> Arrangement:
    """For the logical strings of K. The `order` without a frame wins a tie, and all but lattices keep it."""
    plain, qubits = Arrangement((), order), gauge.logical_qubits
    if not gauge.coordinates or not qubits:
        return plain
    candidates = [plain, *_row_by_row(gauge, ())]
    if not any(string.x and string.z for string in strings):
        frame = _dual_frame([string.x for string in strings])
        candidates += _row_by_row(gauge, frame)
        dual = conjugate(strings, frame, qubits)
        if any(string.x.bit_count() > 1 for string in dual):
            # The plaquettes of a closed surface are not independent, and folding it may beat its rows.
            candidates.append(Arrangement(frame, line_order(dual, qubits)))

    def work(candidate: Arrangement) -> float:
        strengths = couplings([(1.0, string) for string in candidate.place(strings)], qubits)
        return float((excitations(strengths, qubits, **_TYPICAL) ** 3).sum())

    return min(dict.fromkeys(candidates), key=work)


def _dual_frame(flips: Sequence[int]) -> tuple[Gate, ...]:
    """CNOTs after which each mask of X is a single qubit, unless it is a product of earlier ones."""
    gates, taken, waiting = [], 0, [mask for mask in reversed(flips) if mask]
    while waiting:
        mask = waiting.pop()
        if free := mask & ~taken:
            pivot = free & -free
            gates += [Gate("CNOT", (pivot.bit_length() - 1, target)) for target in bits(mask ^ pivot)]
            waiting = [later ^ mask ^ pivot if later & pivot else later for later in waiting]
            taken |= pivot
    return tuple(gates)


def _row_by_row(gauge: Gauge, frame: tuple[Gate, ...]) -> Iterator[Arrangement]:
    """One order for each order of the axes. A qubit lies at the median of the wires that its X acts on."""
    qubits = gauge.logical_qubits
    flips = conjugate([Pauli(1 << qubit, 0) for qubit in range(qubits)], reversed(frame), qubits)
    wires = [list(bits(string.support)) for string in gauge.clifford.from_logical(flips)]
    for axes in permutations(range(len(gauge.coordinates[0]))):
        keys = [tuple(site[axis] for axis in axes) for site in gauge.coordinates]
        places = [median_low(keys[wire] for wire in own) for own in wires]
        yield Arrangement(frame, tuple(sorted(range(qubits), key=lambda qubit: (places[qubit], -qubit))))
