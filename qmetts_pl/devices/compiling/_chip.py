"""A machine's coupling map, and the choice of the qubits that a run uses."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import networkx as nx

#: A qubit or coupler with this error or more is out of order. IBM reports an error of 1 for those.
_BROKEN = 0.5
#: What is assumed where a machine reports no error. It only has to be the same for all.
_UNKNOWN_ERROR = 0.01
#: A coupler runs about this many gates for each time that a qubit is read.
_GATES_PER_READOUT = 3
#: The partial lines that are kept for each end. A wider search runs only if the narrower found no line.
_BEAMS = (8, 128)


class Chip:
    """The working qubits and couplers, each with a cost: the minus logarithm of its fidelity."""

    def __init__(
        self, readout_errors: Mapping[int, float | None], gate_errors: Mapping[tuple[int, int], float | None]
    ) -> None:
        self.graph = nx.Graph()
        for qubit, error in readout_errors.items():
            if (error or 0) < _BROKEN:
                self.graph.add_node(qubit, cost=_cost(error))
        for (a, b), error in gate_errors.items():
            if (error or 0) < _BROKEN and a in self.graph and b in self.graph:
                self.graph.add_edge(a, b, cost=_GATES_PER_READOUT * _cost(error))

    def best_qubits(self, count: int) -> tuple[int, ...] | None:
        """A line of good qubits; failing that, any that are connected; None if there are too few."""
        for beam in _BEAMS:
            if line := self._best_line(count, beam):
                return line
        largest = max(nx.connected_components(self.graph), key=len, default=())
        if len(largest) < count:
            return None
        return tuple(nx.dfs_preorder_nodes(self.graph, min(largest)))[:count]

    def couplings(self, qubits: Sequence[int]) -> nx.Graph:
        """The couplers among these qubits, with each qubit named by its place in the list."""
        among = nx.relabel_nodes(self.graph.subgraph(qubits), {qubit: n for n, qubit in enumerate(qubits)})
        if len(among) < len(qubits) or not nx.is_connected(among):
            raise ValueError(
                f"The run is placed on the qubits {list(qubits)}, and the machine reports that they are not "
                "all working and connected. Wait for its next calibration, or start another run."
            )
        return among

    def _best_line(self, count: int, beam: int) -> tuple[int, ...] | None:
        """Beam search: lengthen every line by one qubit, and keep the cheapest few that end at each."""
        costs = dict(self.graph.nodes(data="cost"))
        steps = {
            qubit: [(other, edge["cost"] + costs[other]) for other, edge in self.graph[qubit].items()]
            for qubit in costs
        }
        lines: list[tuple[float, tuple[int, ...]]] = [(cost, (qubit,)) for qubit, cost in costs.items()]
        for _ in range(count - 1):
            by_end = defaultdict(list)
            for cost, line in lines:
                for qubit, added in steps[line[-1]]:
                    if qubit not in line:
                        by_end[qubit].append((cost + added, (*line, qubit)))
            lines = [line for found in by_end.values() for line in heapq.nsmallest(beam, found)]
        return min(lines)[1] if lines else None


def _cost(error: float | None) -> float:
    return -math.log1p(-(_UNKNOWN_ERROR if error is None else error))
