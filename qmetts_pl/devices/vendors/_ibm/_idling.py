"""How long each qubit of a compiled circuit waits, and how it decays meanwhile."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

import numpy as np


class Timed(NamedTuple):
    """One instruction, and the seconds that each of its qubits has waited since its last one."""

    instruction: Any
    name: str
    qubits: tuple[int, ...]
    waits: list[float]


class Clock:
    """The durations of a machine's gates, and the lifetimes of its qubits."""

    def __init__(self, target: Any) -> None:
        self._target = target
        self.reported = cache(self._reported)

    def _reported(self, name: str, qubits: tuple[int, ...]) -> tuple[float, float]:
        """A gate's duration in seconds, and its error."""
        gate = self._target[name].get(qubits) if name in self._target else None
        return getattr(gate, "duration", None) or 0.0, getattr(gate, "error", None) or 0.0

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        """T1 and T2. A calibration may report a T2 above 2 T1, which no qubit can have."""
        reported = self._target.qubit_properties and self._target.qubit_properties[qubit]
        t1, t2 = (getattr(reported, name, None) or math.inf for name in ("t1", "t2"))
        return t1, min(t2, 2 * t1)

    def schedule(self, program: Any) -> list[Timed]:
        """Every gate as late as possible, as IBM runs it. A qubit rests in |0⟩ until its first gate."""
        number = {qubit: n for n, qubit in enumerate(program.qubits)}
        # For each qubit, counted back from the end: when it must be ready, and its next gate with its start.
        ready: dict[int, float] = defaultdict(float)
        following: dict[int, tuple[list[float], int, float]] = {}
        timed = []
        for instruction in reversed(program.data):
            name, qubits = instruction.name, tuple([number[qubit] for qubit in instruction.qubits])
            end = max([ready[qubit] for qubit in qubits])
            start, waits = end + self.reported(name, qubits)[0], [0.0] * len(qubits)
            for qubit in qubits:
                ready[qubit] = start
            if name == "barrier":
                continue
            for place, qubit in enumerate(qubits):
                if qubit in following:
                    later_waits, later_place, later_start = following[qubit]
                    later_waits[later_place] = end - later_start
                following[qubit] = waits, place, start
            timed.append(Timed(instruction, name, qubits, waits))
        return timed[::-1]

    def with_decay(self, program: Any) -> Any:
        """The circuit with a channel for each wait, which Aer applies on top of its noise model."""
        decaying = program.copy_empty_like()
        for step in self.schedule(program):
            for qubit, wait in zip(step.qubits, step.waits, strict=True):
                if wait > _NO_WAIT and min(self.lifetimes(qubit)) < math.inf:
                    decaying.append(_relaxation(wait, *self.lifetimes(qubit)), [qubit])
            decaying.append(step.instruction)
        return decaying


#: In seconds. A shorter wait is the rounding of a sum of durations.
_NO_WAIT = 1e-12


def _relaxation(wait: float, t1: float, t2: float) -> Any:
    """Amplitude damping, and as much dephasing as brings the coherence down to exp(-t / T2)."""
    from qiskit.circuit import Instruction

    stays, coherence = math.exp(-wait / t1), math.exp(-wait / t2)
    kraus = [
        np.diag([1, coherence]),
        np.diag([0, math.sqrt(max(stays - coherence**2, 0))]),
        np.array([[0, math.sqrt(1 - stays)], [0, 0]]),
    ]
    return Instruction("kraus", 1, 0, [matrix.astype(complex) for matrix in kraus])


def decaying_simulator(target: Any) -> Any:
    """Stands in for a fake machine's own simulator, whose qubits decay only during their gates."""
    from qiskit_aer import AerSimulator

    class Decaying(AerSimulator):
        def run(self, circuits: list[Any], **options: Any) -> Any:
            clock = Clock(target)
            return super().run([clock.with_decay(circuit) for circuit in circuits], **options)

    return Decaying()
