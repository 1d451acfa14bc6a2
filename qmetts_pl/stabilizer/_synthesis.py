"""The synthesizer: commuting signed Pauli strings in, a shallow Clifford circuit out."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from ._clifford import Clifford, Gate, Tableau, two_qubit_depth
from ._colouring import colour_edges
from ._pauli import Pauli, anticommuting, bits, transpose

# A site of a cubic lattice has six links. Past that depth, CNOT trees may beat one star per string.
_STAR_DEPTH = 6


class AnticommutingError(ValueError):
    """Two of the strings, at `indices`, anticommute."""

    def __init__(self, indices: Sequence[int]) -> None:
        super().__init__(f"Strings {indices[0]} and {indices[1]} anticommute.")
        self.indices = tuple(indices)


class ContradictionError(ValueError):
    """The strings at `indices` multiply to minus the identity."""

    def __init__(self, indices: Sequence[int]) -> None:
        super().__init__(f"Strings {list(indices)} multiply to -1.")
        self.indices = tuple(indices)


@lru_cache(maxsize=64)
def synthesize(strings: tuple[Pauli, ...], qubits: int) -> Clifford:
    """Find W, without ancillas, after which the strings' joint +1 space reads 0 on the syndrome qubits."""
    for index, mask in enumerate(anticommuting(strings, strings, qubits)):
        if mask:
            raise AnticommutingError((index, next(bits(mask))))
    stars = _Reduction(strings, qubits).by_stars()
    if stars is not None and two_qubit_depth(stars.gates) <= _STAR_DEPTH:
        return stars
    trees = _Reduction(strings, qubits).by_contraction()
    return min(filter(None, (stars, trees)), key=lambda circuit: two_qubit_depth(circuit.gates))


class _Reduction:
    """The strings as rows of a tableau, and the gates that have been applied to them so far."""

    def __init__(self, strings: Sequence[Pauli], qubits: int) -> None:
        self.qubits = qubits
        self.table = Tableau(strings, qubits)
        self.gates: list[Gate] = []
        self.syndrome: list[int] = []
        self.busy_until = [0] * qubits
        self.factors = [1 << row for row in range(len(strings))]
        self.open_rows = set(range(len(strings)))
        for qubit, (x, z) in enumerate(zip(self.table.xs, self.table.zs, strict=True)):
            if x and z in (0, x):
                self._turn_to_z(qubit, next(bits(x)))
        self.frame = None if any(self.table.xs) else tuple(self.gates)

    def by_stars(self) -> Clifford | None:
        """Fold each row onto a qubit that no other row touches, if every row has one."""
        if self.frame is None:
            return None
        turned = {gate.qubits[0] for gate in self.frame}
        owners, edges = {}, []
        for row, support in enumerate(self._supports()):
            private = [q for q in bits(support) if self.table.zs[q] == 1 << row]
            if not private:
                return None
            # A site rather than a link, so that the fluxes are the logical qubits.
            owners[row] = min(private, key=lambda q: q in turned)
            edges += [(q, owners[row]) for q in bits(support) if q != owners[row]]
        for layer in colour_edges(edges):
            for control, target in layer:
                self._cnot(control, target)
        for row, owner in owners.items():
            self._close(row, owner)
        return self._circuit()

    def by_contraction(self) -> Clifford:
        """Fold disjoint light rows in rounds; on a lattice each round shrinks the graph by a factor."""
        while self.open_rows:
            self._merge_twins()
            supports = self._supports()
            taken = 0
            weights = {row: supports[row].bit_count() for row in self.open_rows}
            # Heavy rows wait: folding their neighbours tends to make them lighter.
            light = sorted(weights.values())[len(weights) // 3]
            for row in sorted((r for r in weights if weights[r] <= light), key=lambda r: (weights[r], r)):
                if not supports[row]:
                    self._drop_redundant(row)
                elif not supports[row] & taken:
                    taken |= supports[row]
                    members = list(bits(supports[row]))
                    for qubit in members:
                        self._turn_to_z(qubit, row)
                    self._close(row, self._fold(members))
        return self._circuit()

    def _merge_twins(self) -> None:
        """Qubits with Z in the very same rows matter only by their parity."""
        twins = defaultdict(list)
        for qubit, (x, z) in enumerate(zip(self.table.xs, self.table.zs, strict=True)):
            if z and not x:
                twins[z].append(qubit)
        for members in twins.values():
            self._fold(members)

    def _fold(self, members: Sequence[int]) -> int:
        """Gather the members' parity on one of them, pairing those that are free soonest."""
        heap = sorted((self.busy_until[q], q) for q in members)
        while len(heap) > 1:
            control, target = heapq.heappop(heap)[1], heapq.heappop(heap)[1]
            self._cnot(control, target)
            heapq.heappush(heap, (self.busy_until[target], target))
        return heap[0][1]

    def _close(self, row: int, qubit: int) -> None:
        """The row is now ±Z on one qubit: fix its sign, and divide it out of the other rows."""
        if self.table.signs >> row & 1:
            self._apply(Gate("X", (qubit,)))
        for other in bits(self.table.zs[qubit] ^ 1 << row):
            self.factors[other] ^= self.factors[row]
        self.table.zs[qubit] = 0
        self.syndrome.append(qubit)
        self.open_rows.remove(row)

    def _drop_redundant(self, row: int) -> None:
        if self.table.signs >> row & 1:
            raise ContradictionError(list(bits(self.factors[row])))
        self.open_rows.remove(row)

    def _turn_to_z(self, qubit: int, row: int) -> None:
        if self.table.xs[qubit] >> row & 1:
            if self.table.zs[qubit] >> row & 1:
                self._apply(Gate("S", (qubit,)))
            self._apply(Gate("H", (qubit,)))

    def _cnot(self, control: int, target: int) -> None:
        done = 1 + max(self.busy_until[control], self.busy_until[target])
        self.busy_until[control] = self.busy_until[target] = done
        self._apply(Gate("CNOT", (control, target)))

    def _apply(self, gate: Gate) -> None:
        self.table.apply(gate)
        self.gates.append(gate)

    def _supports(self) -> list[int]:
        return transpose([x | z for x, z in zip(self.table.xs, self.table.zs, strict=True)], self.table.rows)

    def _circuit(self) -> Clifford:
        return Clifford(self.qubits, tuple(self.gates), tuple(sorted(self.syndrome)), self.frame)
