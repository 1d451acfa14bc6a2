"""What is known of a device without sending it anything: its limits, its jobs, and how it takes a circuit."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar

import pennylane as qml
from cachetools import LRUCache

from ...circuits import Circuit, GateCount, count_gates, lower
from ...stabilizer import Gate
from ._chip import Chip
from ._limits import DeviceLimits
from ._steps import Steps, bridged, decomposed, pairs_of, steps_of

#: Compiled circuits are kept up to this many gates in all, which take about 100 MB.
_KEPT_GATES = 200_000


class JobShape(Enum):
    """How the circuits of a submission make up jobs."""

    WHOLE_BATCH = auto()
    PER_CIRCUIT = auto()
    #: A job has one number of shots, and holds no circuit twice. So a batch is a few jobs, by their shots.
    DISTINCT_CIRCUITS = auto()


@dataclass(frozen=True, eq=False)
class Program:
    """A circuit in a vendor's own form."""

    content: Any
    #: Its length, as the service's limits count it.
    gates: int
    #: The qubits of each two-qubit gate.
    pairs: Sequence[tuple[int, ...]]
    #: For each of the circuit's qubits, its name in the service's results.
    qubits: tuple[int, ...]
    #: Equal for programs that the service could not tell apart.
    identity: Hashable = None
    protected: bool = False


class Target:
    """A device that takes circuits as they are. A vendor's subclass translates them."""

    translates: ClassVar[bool] = False

    def __init__(
        self, limits: DeviceLimits, shape: JobShape = JobShape.WHOLE_BATCH, *, device: Any = None
    ) -> None:
        self.limits, self.shape = limits, shape
        #: Whether its jobs wait in a queue, and whether its qubits decay as they wait for a gate. A fake
        #: machine answers for the real one.
        self.queues = self.decays = False
        #: What a dry run should say that it cannot know.
        self.unknowns: set[str] = set()
        #: For a brickwork run, the order of the qubits in which its gates join neighbours.
        self.line: Sequence[int] | None = None
        #: The machine's qubit for each of the circuit's. Once chosen, it holds for the whole run.
        self.placement: tuple[int, ...] | None = None
        self._device = device
        self._programs: LRUCache[Hashable, Program] = LRUCache(_KEPT_GATES, lambda kept: kept.gates + 1)

    @property
    def bills_circuits(self) -> bool:
        """Whether each circuit may have a minimum charge, beside which spare shots cost little."""
        return self.shape is JobShape.DISTINCT_CIRCUITS

    def compile(self, circuit: Circuit) -> Program:
        """Raises ValueError for what the device would refuse."""
        steps = self._steps(circuit)
        key = (steps, circuit.width, circuit.protected, circuit.noise_scale)
        program = self._programs.get(key)
        if program is None:
            program = replace(self._translate(steps, circuit), protected=circuit.protected)
            if program.gates < _KEPT_GATES:
                self._programs[key] = program
        return program

    def count_gates(self, circuit: Circuit) -> GateCount:
        """The two-qubit gates of the circuit as it is sent."""
        if not self.translates:
            return count_gates(circuit)
        pairs = self.compile(circuit).pairs
        width = 1 + max(map(max, pairs), default=0)
        return count_gates(Circuit(width, tuple(Gate("CZ", pair) for pair in pairs)))

    def _translate(self, steps: Steps, circuit: Circuit) -> Program:
        return Program(steps, len(steps), pairs_of(steps), tuple(range(circuit.width)), steps)

    def _steps(self, circuit: Circuit) -> Steps:
        """With the transforms that the user has put on the device."""
        if not is_transformed(self._device):
            return steps_of(circuit)
        wires = self._device.wires.tolist()[: circuit.width]
        numbers = {wire: number for number, wire in enumerate(wires)}
        steps = decomposed(gate.map_wires(numbers) for gate in preprocessed(self._device, circuit, wires))
        require_kept(circuit, len(pairs_of(steps)), "A transform on the device")
        return steps

    @cached_property
    def chip(self) -> Chip | None:
        """None if any two qubits can share a gate."""
        return None

    def _place(self, width: int) -> tuple[int, ...]:
        if self.placement is None:
            qubits = self.chip.best_qubits(width) if self.chip else tuple(range(width))
            if qubits is None:
                raise ValueError(
                    f"The circuits need {width} working, connected qubits. The machine has fewer."
                )
            self.placement = self._along_the_line(qubits)
        return self.placement

    def _along_the_line(self, qubits: Sequence[int]) -> tuple[int, ...]:
        """The placement that gives neighbours on the circuit's line consecutive ones of these qubits."""
        order = self.line if self.line and self.chip else range(len(qubits))
        return tuple(qubit for _, qubit in sorted(zip(order, qubits, strict=True)))

    def _routed(self, steps: Steps, width: int) -> Steps:
        return tuple(bridged(steps, self.chip.couplings(self._place(width)))) if self.chip else steps


def is_transformed(device: Any) -> bool:
    return "transform" in getattr(device, "__dict__", ())


def preprocessed(device: Any, circuit: Circuit, wires: Sequence[Hashable]) -> list[qml.operation.Operator]:
    """The operations that the device's own pipeline makes of a circuit."""
    tape = qml.tape.QuantumScript(lower(circuit.instructions, wires), [qml.sample(wires=wires)], shots=1)
    pipeline, _ = device.preprocess()
    return pipeline([tape])[0][0].operations


def require_kept(circuit: Circuit, found: int, culprit: str) -> None:
    """Refuse a protected circuit that has lost two-qubit gates."""
    if circuit.protected and found < (wanted := len(pairs_of(steps_of(circuit)))):
        raise unprotected(f"{culprit} leaves {found} of a circuit's {wanted} two-qubit gates")


def unprotected(cause: str) -> ValueError:
    return ValueError(f"{cause}. mitigate= needs every repeated gate to reach the machine, so it cannot run.")
