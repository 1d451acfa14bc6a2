"""One evolved basis state: its circuit, its state and its error."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pennylane as qml

from .._arrays import Array, Scalar, is_traced, scalar
from .._checks import choice, whole
from ..bases import basis_state_gates
from ..circuits import Circuit, Preparation, Reset, Rotations, WrittenCircuit, count_gates, lower
from ..devices import device_wires
from ..models import BasisState, label_of, to_operator
from ..stabilizer import Pauli
from ..states import EvolvedState, LogicalState, as_vector, infidelity, within
from ._task import Posed, Task, task_of

#: Up to this many logical qubits, `operations` load a vector, which every simulator can do.
_STATE_PREP_QUBITS = 20


@dataclass(frozen=True, eq=False)
class Metts:
    """The internal side of an `Evolution`: what a method made of one basis state."""

    task: Task
    preparation: Preparation
    steps: int = 1
    converged: bool | Array = True
    #: Where the method knows it, and it need not be computed from the state.
    infidelity: Scalar | None = None
    #: The exact METTS, where the method evolved it as a matrix-product state and not as a vector.
    target: EvolvedState | None = None

    @property
    def exact_state(self) -> LogicalState:
        """A matrix-product state must have been checked, and its finer check stands for the exact METTS."""
        if self.target is None:
            return self.task.dense.target(self.preparation.initial)
        assert self.target.check is not None
        return self.target.check


class Evolution:
    """The METTS of one basis state, as `evolve` returns it.

    The circuit prepares the basis state and then applies `steps` layers of Pauli rotations.
    Each layer rotates about the same strings, by its own angles.

    Attributes:
        initial: The basis state that was evolved.
        steps: The number of layers.

    Examples:
        >>> evolution = qm.evolve(qm.z2_chain(2), "1+0", beta=1.0)
        >>> evolution.operations
        [X('s1'), H('x1'), PauliRot(..., wires=['s1', 'x1', 's2'])]
        >>> evolution.infidelity < 1e-4
        True
    """

    def __init__(
        self,
        problem: Posed | Metts,
        initial: BasisState | None = None,
        *,
        vector: Callable[[], Array] | None = None,
        layer: Callable[[], Sequence[Pauli]] | None = None,
        angles: Callable[[], Array] = lambda: np.zeros(0),
        count: int = 0,
        steps: int = 1,
        converged: Any = True,
    ) -> None:
        if isinstance(problem, Metts):
            self._metts = problem
        elif initial is None or vector is None:
            raise TypeError("An Evolution needs its initial state and its vector. Try problem.from_vector.")
        else:
            task = task_of(problem)
            made = Preparation(task.gauge, initial, state=vector, layer=layer, angles=angles, count=count)
            self._metts = Metts(task, made, steps, converged)
        self.initial, self.steps = self._metts.preparation.initial, self._metts.steps

    @property
    def converged(self) -> Any:
        """False if a solver stopped short, or the circuit missed its tolerance. A method may set it."""
        return scalar(self._metts.converged)

    @converged.setter
    def converged(self, value: Any) -> None:
        self._metts = replace(self._metts, converged=value)

    @cached_property
    def vector(self) -> Array:
        """The state that the circuit makes, over the physical Z basis."""
        return as_vector(self._metts.preparation.state, "Measure with evolution.qnode('qmetts.mps', ...).")

    @cached_property
    def angles(self) -> Array:
        """Every rotation's angle, in the order of the circuit. Differentiable."""
        return self._metts.preparation.angles

    @cached_property
    def infidelity(self) -> Any:
        """1 - |<exact METTS|this state>|². Differentiable."""
        if self._metts.infidelity is not None:
            return scalar(self._metts.infidelity)
        vector, dense = self.vector, self._metts.task.dense
        if dense.sector is not None and self.initial.basis != "z":
            # At a fixed number, only the part in the sector counts.
            vector = within(vector, dense.sector.inside)[0]
        return scalar(infidelity(vector, dense.target(self.initial, projected=True)))

    @property
    def success_probability(self) -> Any:
        """The chance that every ancilla reads 0, which is 1 without ancillas. Differentiable."""
        return scalar(self._metts.preparation.success_probability)

    @property
    def rotations(self) -> list[qml.operation.Operator]:
        """The Pauli strings of one layer. `AdaptiveQITE(rotations=...)` freezes them."""
        return [to_operator(string, self._wires) for string in self._layer]

    @property
    def operations(self) -> list[qml.operation.Operator]:
        """Gates that take |0...0> on `model.wires` to the METTS, where any ancillas then read 0."""
        with qml.QueuingManager.stop_recording():
            if isinstance(made := self._metts.preparation, WrittenCircuit):
                start = basis_state_gates(made.gauge.clifford, self.initial)
                return [*lower(start, self._wires), *made.operations]
            return lower(self._full_circuit.instructions, self._wires)

    def two_qubit_gates(self, circuits: str = "tapered") -> int:
        """The CNOT and CZ gates that a device would run, before any readout and its own compiler.

        Args:
            circuits: The route, `"tapered"` or `"full"`.
        """
        route = choice("circuits", circuits, ("tapered", "full"))
        if self._metts.preparation.loads_state:
            raise ValueError("This evolution loads a state, which only a simulator can do. It has no gates.")
        return count_gates(self._metts.preparation.circuit(route)).two_qubit_gates

    def step_angles(self, step: int) -> Array:
        """The angles of one layer, counted from 0."""
        start = self._read_step(step) * len(self._layer)
        return self.angles[start : start + len(self._layer)]

    def qnode(
        self, device: Any, measure: Any = None, *, step: int | None = None, **options: Any
    ) -> qml.QNode:
        """The circuit as a QNode of its angles. It post-selects any ancillas, which need wires of their own.

        Args:
            device: A PennyLane device or its name. If it lacks the model's wires, its first ones stand in.
            measure: What the QNode returns: a measurement, an operator for its expectation value, a list
                of these, or a function without arguments that makes them. By default, the state.
            step: Take only this layer's angles, and stop after it. Earlier layers keep their own.
            **options: Passed to `qml.QNode`, such as `diff_method`.
        """
        device = qml.device(device, wires=self._wires) if isinstance(device, str) else device
        own = device.wires is None or set(self._wires) <= set(device.wires)
        wires = self._wires if own else device_wires(device, len(self._wires))
        size = self._metts.preparation.count if step is None else len(self.step_angles(step))
        earlier = self.angles[: 0 if step is None else step * size]
        ancillas = range(len(self._metts.task.gauge.wires), len(wires))
        fitted = [*self._full_circuit.instructions, *map(Reset, ancillas)]
        if ancillas:
            # PennyLane's default would take one more wire for each reading.
            options.setdefault("mcm_method", "tree-traversal")

        def circuit(angles: Any) -> Any:
            if qml.math.shape(angles) != (size,):
                raise ValueError(f"The circuit takes {size} angles, but got shape {qml.math.shape(angles)}.")
            if device.wires is None:
                qml.Identity(wires)
            rest = iter([*earlier, *angles])
            parts = [
                Rotations(p.strings, list(islice(rest, len(p.angles)))) if isinstance(p, Rotations) else p
                for p in fitted
            ]
            lower(parts, wires)
            return _measurements(measure, dict(zip(self._wires, wires, strict=True)))

        return qml.QNode(circuit, device, **options)

    @property
    def _full_circuit(self) -> Circuit:
        circuit = self._metts.preparation.circuit("full")
        return circuit.loading_vectors() if len(self.initial.bits) <= _STATE_PREP_QUBITS else circuit

    @property
    def _wires(self) -> tuple[Hashable, ...]:
        made = self._metts.preparation
        ancillas = (
            made.circuit("full").width - len(made.gauge.wires) if isinstance(made, WrittenCircuit) else 0
        )
        return (*made.gauge.wires, *(f"ancilla {n}" for n in range(ancillas)))

    @property
    def _layer(self) -> Sequence[Pauli]:
        return self._metts.preparation.layer

    def _read_step(self, step: int) -> int:
        if whole("step", step, minimum=0) >= self.steps:
            raise ValueError(f"step must be below the number of steps, {self.steps}, but is {step}.")
        return int(step)

    def __repr__(self) -> str:
        preparation = self._metts.preparation
        circuit = "a loaded state" if preparation.loads_state else f"{preparation.count:,} rotations"
        known = vars(self).get("infidelity", self._metts.infidelity)
        error = "" if known is None or is_traced(known) else f", infidelity {known:.1e}"
        return f"<Evolution of {label_of(preparation.gauge, self.initial)}: {circuit}{error}>"


def metts_of(evolution: Evolution) -> Metts:
    return evolution._metts


def _measurements(measure: Any, wire_map: dict[Hashable, Hashable]) -> Any:
    with qml.QueuingManager.stop_recording():
        if callable(measure):
            measure = measure()
        if measure is None:
            measure = qml.state()
        wanted = measure if isinstance(measure, list | tuple) else [measure]
        wanted = [qml.expval(m) if isinstance(m, qml.operation.Operator) else m for m in wanted]
        if not all(isinstance(m, qml.measurements.MeasurementProcess) for m in wanted):
            raise TypeError(f"measure must be a measurement such as qml.expval(H), but is {measure!r}.")
        wanted = [m.map_wires(wire_map) for m in wanted]
    queued = tuple(qml.apply(m) for m in wanted)
    return queued if isinstance(measure, list | tuple) else queued[0]
