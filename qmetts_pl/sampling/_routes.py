"""What the device runs for one METTS: the full circuit, the tapered one, or a loaded state."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import pennylane as qml

from .._arrays import Array
from .._memory import require_memory
from ..bases import Readout, pauli_rotation, preparation, to_operations
from ..ite import QITE, Evolution, ExactITE, ITEMethod, ITEProblem
from ..stabilizer import Gate, Pauli, invert
from ._backend import Backend, Operations, PennyLaneSimulator
from ._devices import BUILT_IN, backend_of, open_device

ROUTES = ("auto", "full", "tapered", "state")
#: Up to these sizes, the built-in simulator runs every gate.
SMALL_REGISTER = 16
SHORT_CIRCUIT = 5000
#: Fitted to the peak memory of runs: Lightning's state, its sampling table, and each setting's loaded copy.
_STATE_COPIES = 16


def planned_rotations(problem: ITEProblem, method: ITEMethod) -> int:
    """The length of `QITE`'s circuit. Other methods' lengths are known only after a fit."""
    if not isinstance(method, QITE):
        return 0
    sweep, steps = method._plan(problem)
    return len(steps) * sum(sweep.sizes)


def choose_route(asked: str, problem: ITEProblem, method: ITEMethod, built_in: bool) -> str:
    gauge = problem.model._gauge
    if not gauge.logical_qubits:
        # Tapering would leave no qubit to measure.
        return "full"
    if asked != "auto" or not built_in:
        return "full" if asked == "auto" else asked
    short = planned_rotations(problem, method) <= SHORT_CIRCUIT
    if short and len(gauge.wires) <= SMALL_REGISTER:
        return "full"
    return (
        "tapered"
        if short and gauge.logical_qubits <= SMALL_REGISTER and type(method) is not ExactITE
        else "state"
    )


def clifford_and_strings(evolution: Evolution, route: str) -> tuple[list[Gate], Sequence[Pauli]]:
    """The gates before the rotations, and one layer's signed strings, on the route's own register."""
    clifford, state = evolution._problem.model._gauge.clifford, evolution.initial
    if route == "state" or evolution._loads_state:
        return invert(clifford.gates) if route == "full" else [], ()
    if route == "full":
        return preparation(clifford, state), evolution._layer
    qubits = range(len(state.bits))
    start = [Gate("X", (q,)) for q in qubits if state.index >> q & 1]
    return start + [Gate("H", (q,)) for q in qubits if state.basis == "x"], clifford.to_logical(
        evolution._layer
    )


@dataclass(eq=False)
class Metts:
    """An evolved state, and the simulator's own result of its circuit once that has run."""

    evolution: Evolution
    simulated: Array | None = None


class Register:
    """A route on a device."""

    def __init__(self, route: str, problem: ITEProblem, method: ITEMethod, device: Any, options: Any) -> None:
        gauge = problem.model._gauge
        self.route, self.tapered = route, route != "full"
        self.width = gauge.logical_qubits if self.tapered else len(gauge.wires)
        self.built_in = device is None
        if device is None or (isinstance(device, str) and device.startswith(("lightning.", "default."))):
            advice = "Try a smaller model." if self.tapered else "Try circuits='auto' or 'tapered'."
            needed = (_STATE_COPIES * 16 << self.width) + problem._vector_bytes(0)
            require_memory(needed, f"Simulating {self.width} qubits", advice)
        if route != "state":
            Evolution._require_gates(planned_rotations(problem, method))
        if isinstance(device, str | None):
            device = open_device(device or BUILT_IN, options, self.width)
        self.backend: Backend = backend_of(device)
        self.wires: Sequence[Hashable] = self.backend.wires(
            range(self.width) if self.tapered else gauge.wires
        )
        costly = self.width > SMALL_REGISTER or planned_rotations(problem, method) > SHORT_CIRCUIT
        exact = isinstance(self.backend, PennyLaneSimulator) and self.backend.noiseless
        fitting = device.wires is None or list(device.wires) == list(self.wires)
        #: Whether the simulator runs each METTS once, and then loads its result for every setting.
        self.reuses_states = route != "state" and (self.built_in or (exact and fitting and costly))
        self.require_loadable(route == "state" or isinstance(method, ExactITE))

    def require_loadable(self, loads_state: bool) -> None:
        if loads_state and not self.backend.simulator:
            raise ValueError(
                f"ExactITE and circuits='state' load a state vector, which only a simulator can do, and "
                f"{self.backend.name} is none. Use AdaptiveQITE or QITE, with circuits='full' or 'tapered'."
            )

    def require_analytic(self, wanted: bool) -> None:
        if wanted and not self.backend.analytic:
            raise ValueError(
                f"shots=None and measured=math.inf ask for exact expectations, which {self.backend.name} "
                "cannot give. Use a number of shots, or one of PennyLane's own simulators."
            )

    def operations(self, metts: Metts, readout: Readout) -> Operations:
        if not self.reuses_states:
            return [*self._evolution(metts.evolution), *to_operations(readout.gates, self.wires)]
        if metts.simulated is None:
            metts.simulated = self.backend.state(self._evolution(metts.evolution), self.wires)
        load = qml.StatePrep(metts.simulated, wires=self.wires, validate_norm=False)
        return [load, *to_operations(readout.gates, self.wires)]

    def _evolution(self, evolution: Evolution) -> Operations:
        self.require_loadable(evolution._loads_state)
        if self.route == "full":
            return evolution._operations(self.wires, evolution.angles if evolution._count else [])
        if self.route == "state" or evolution._loads_state:
            # Qubit q of a tapered register is bit q of a vector's index.
            return [qml.StatePrep(evolution.vector, wires=self.wires[::-1], validate_norm=False)]
        evolution._require_gates(evolution._count)
        start, strings = clifford_and_strings(evolution, self.route)
        turns = zip(cycle(strings), evolution.angles.tolist())
        rotations = [pauli_rotation(p, p.sign * angle, self.wires) for p, angle in turns if p.support]
        return [*to_operations(start, self.wires), *rotations]
