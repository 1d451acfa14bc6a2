"""A fake machine's shots on many qubits, one history of faults at a time.

Aer's matrix-product method takes seconds for a shot under a machine's noise model, and milliseconds without.
So each shot's faults are drawn here, and Aer gets a circuit without noise in which the gates on each pair of
qubits are multiplied out. The noise is that of a fake back end: a qubit relaxes while it waits and during its
gates, depolarizing makes up the rest of each gate's error, and the readout flips bits.

Relaxation is drawn as a reset or a Z. That is exact where T2 ≤ T1, and a longer T2 is taken as T1.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice, pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...._arrays import Amplitudes, Bits, Floats
from ._aer import WIDEST_VECTOR, simulator_seed
from ._idling import Clock, Timed

_I: Amplitudes = np.eye(2, dtype=complex)
_Z: Amplitudes = np.diag([1, -1]).astype(complex)
_PAULIS = (_I, np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), _Z)
#: Up to this many qubits, a state vector is the quicker also for gates along a line.
_QUICK_VECTOR = 14
#: The weight that Aer may discard at each gate. Even a thousand gates lose less than one gate's error.
_CUTOFF = 1e-7
#: Aer is handed this many shots at a time, each a circuit of its own.
_CHUNK = 64


class _Action(NamedTuple):
    """A gate's matrix, whose lowest bit is its first qubit. Without one, a measurement or a reset."""

    qubits: tuple[int, ...]
    matrix: Amplitudes | None = None
    bit: int | None = None


class Trajectories:
    def __init__(self, backend: Any) -> None:
        self._clock = Clock(backend.target)
        self._properties = backend.properties() if hasattr(backend, "properties") else None
        self._lifetimes, self._depolarizing = cache(self._find_lifetimes), cache(self._find_depolarizing)
        self._flips = cache(self._find_flips)

    def sample(self, program: Any, shots: int, rng: np.random.Generator) -> Bits:
        simulator, circuits = self.draw(program, rng)
        rows = []
        for first in range(0, shots, _CHUNK):
            chunk = list(islice(circuits, min(_CHUNK, shots - first)))
            result = simulator.run(chunk, shots=1, seed_simulator=simulator_seed(rng)).result()
            rows += [list(next(iter(result.get_counts(n)))[::-1]) for n in range(len(chunk))]
        bits, flips = np.array(rows).astype(np.uint8), np.zeros((2, program.num_clbits))
        for (qubit,), (bit,) in ((m.qubits, m.clbits) for m in program.get_instructions("measure")):
            flips[:, program.find_bit(bit).index] = self._flips(program.find_bit(qubit).index)
        return bits ^ (rng.random(bits.shape) < np.take_along_axis(flips, bits, axis=0))

    def draw(self, program: Any, rng: np.random.Generator) -> tuple[Any, Iterator[Any]]:
        """A simulator that suits the program, and without end the circuit of one shot."""
        from qiskit_aer import AerSimulator

        timed = self._clock.schedule(program)
        places, is_line = _line_up(timed)
        as_vector = len(places) <= (_QUICK_VECTOR if is_line else WIDEST_VECTOR)
        simulator = AerSimulator(
            method="statevector" if as_vector else "matrix_product_state",
            matrix_product_state_truncation_threshold=_CUTOFF,
        )
        histories = self._histories(timed, [_action(step, program) for step in timed], rng)
        return simulator, (_circuit(_multiplied_out(h), places, program.num_clbits) for h in histories)

    def _histories(
        self, timed: Sequence[Timed], actions: Sequence[_Action], rng: np.random.Generator
    ) -> Iterator[list[_Action]]:
        """Without end, the circuit with one shot's faults among its gates."""
        # A span is a time in which one qubit relaxes: (the action that it comes before, the qubit, seconds).
        spans, depolarizing = [], np.zeros(len(timed))
        for n, step in enumerate(timed):
            spans += [(n, q, wait) for q, wait in zip(step.qubits, step.waits, strict=True) if wait]
            # The readout's flips already hold the decay during a measurement.
            if step.name != "measure" and any(reported := self._clock.reported(step.name, step.qubits)):
                spans += [(n + 1, qubit, reported[0]) for qubit in step.qubits]
                depolarizing[n] = self._depolarizing(step.name, step.qubits)
        t1, t2 = np.array([self._lifetimes(qubit) for _, qubit, _ in spans]).reshape(-1, 2).T
        seconds = np.array([span[2] for span in spans])
        stays, coherence = np.exp(-seconds / t1), np.exp(-seconds / t2)
        resets, dephasings = 1 - stays, (stays - coherence) / 2
        while True:
            faults: dict[int, list[_Action]] = defaultdict(list)
            for n in np.flatnonzero(rng.random(len(timed)) < depolarizing).tolist():
                faults[n + 1] += [_Action((q,), _PAULIS[int(rng.integers(4))]) for q in timed[n].qubits]
            draws = rng.random(len(spans))
            for span in np.flatnonzero(draws < resets + dephasings).tolist():
                n, qubit, _ = spans[span]
                faults[n].append(_Action((qubit,), None if draws[span] < resets[span] else _Z))
            history = list(actions)
            for n in sorted(faults, reverse=True):
                history[n:n] = faults[n]
            yield history

    def _find_lifetimes(self, qubit: int) -> tuple[float, float]:
        t1, t2 = self._clock.lifetimes(qubit)
        return t1, min(t1, t2)

    def _find_depolarizing(self, name: str, qubits: tuple[int, ...]) -> float:
        """The chance of a random Pauli string, with which relaxation comes to the gate's reported error."""
        (seconds, error), size = self._clock.reported(name, qubits), 2 ** len(qubits)
        process_fidelity = math.prod(
            (1 + math.exp(-seconds / t1) + 2 * math.exp(-seconds / t2)) / 4
            for t1, t2 in map(self._lifetimes, qubits)
        )
        relaxed = (size * process_fidelity + 1) / (size + 1)
        return max(size * (relaxed - (1 - error)) / (size * relaxed - 1), 0.0)

    def _find_flips(self, qubit: int) -> Floats:
        """The chance of reading 1 for 0, and 0 for 1."""
        known = self._properties.qubit_property(qubit) if self._properties else {}
        either = (self._clock.reported("measure", (qubit,))[1],)
        return np.array([known.get(name, either)[0] for name in ("prob_meas1_prep0", "prob_meas0_prep1")])


def _action(step: Timed, program: Any) -> _Action:
    if step.name == "measure":
        return _Action(step.qubits, bit=program.find_bit(step.instruction.clbits[0]).index)
    return _Action(step.qubits, None if step.name == "reset" else step.instruction.matrix)


def _line_up(timed: Sequence[Timed]) -> tuple[dict[int, int], bool]:
    """Each qubit's place in an order that keeps the gates short, and whether all then join neighbours."""
    supports = dict.fromkeys(step.qubits for step in timed)
    graph = nx.Graph([pair for qubits in supports for pair in pairwise(qubits)])
    graph.add_nodes_from(qubit for qubits in supports for qubit in qubits)
    places = {qubit: n for n, qubit in enumerate(nx.utils.cuthill_mckee_ordering(graph))}
    return places, all(abs(places[a] - places[b]) == 1 for a, b in graph.edges)


def _multiplied_out(history: Sequence[_Action]) -> list[_Action]:
    """Each run of gates on a pair as one matrix. The last measurements go to the end, to be sampled."""
    done: list[_Action] = []
    pending: dict[int, Amplitudes] = {}
    latest: dict[int, int] = {}
    for action in history:
        qubits, matrix, _ = action
        if matrix is None:
            (qubit,) = qubits
            done += [_Action(qubits, pending.pop(qubit, _I)), action]
            latest[qubit] = len(done) - 1
        elif len(qubits) == 1:
            before = pending.get(qubits[0], _I)
            pending[qubits[0]] = matrix.dot(before)
        else:
            low, high = (pending.pop(qubit, _I) for qubit in qubits)
            matrix = matrix.dot((high[:, None, :, None] * low[None, :, None, :]).reshape(4, 4))
            last = latest.get(qubits[0])
            if last is not None and last == latest.get(qubits[1]) and done[last].qubits == qubits:
                done[last] = _Action(qubits, matrix.dot(np.asarray(done[last].matrix)))
            else:
                latest.update(dict.fromkeys(qubits, len(done)))
                done.append(_Action(qubits, matrix))
    final = {n for n in latest.values() if done[n].bit is not None}
    return [done[n] for n in sorted(range(len(done)), key=final.__contains__)]


def _circuit(actions: Sequence[_Action], places: Mapping[int, int], bits: int) -> Any:
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import UnitaryGate

    circuit = QuantumCircuit(len(places), bits)
    for qubits, matrix, bit in actions:
        where = [places[qubit] for qubit in qubits]
        if matrix is not None:
            circuit.append(UnitaryGate(matrix, check_input=False, num_qubits=len(where)), where, copy=False)
        elif bit is None:
            circuit.reset(*where)
        else:
            circuit.measure(*where, bit)
    return circuit
