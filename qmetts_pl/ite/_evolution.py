"""One evolved basis state: its circuit, its state and its error."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pennylane as qml

from .._arrays import Array, is_traced, scalar
from .._checks import whole
from .._memory import require_memory
from ..bases import device_wires, pauli_rotation, preparation, to_operations
from ..models import BasisState, to_operator
from ..stabilizer import Pauli, invert
from ._rotations import infidelity

if TYPE_CHECKING:
    from ._problem import ITEProblem

#: Measured on qml.PauliRot, with the copies that executing a tape makes.
_BYTES_PER_GATE = 1500


class Evolution:
    """The METTS of one basis state, as `evolve` returns it.

    The circuit prepares the basis state and then applies `steps` layers of Pauli rotations.
    Each layer rotates about the same strings, by its own angles.

    Attributes:
        initial: The basis state that was evolved.
        steps: The number of layers.
        converged: False if a solver stopped short, or the circuit missed its tolerance.

    Examples:
        >>> evolution = qm.evolve(qm.z2_chain(2), "1+0", beta=1.0)
        >>> evolution.operations
        [X('s1'), H('x1'), PauliRot(..., wires=['s1', 'x1', 's2'])]
        >>> evolution.infidelity < 1e-4
        True
    """

    def __init__(
        self,
        problem: ITEProblem,
        initial: BasisState,
        *,
        vector: Callable[[], Array],
        layer: Callable[[], Sequence[Pauli]] | None = None,
        angles: Callable[[], Array] = lambda: np.zeros(0),
        count: int = 0,
        steps: int = 1,
        converged: Any = True,
    ) -> None:
        # Each part is a function, since a run on a simulator may need none of a long circuit,
        # and a run on a large device none of the state.
        self._problem = problem
        self._make_vector, self._make_layer, self._make_angles = vector, layer, angles
        self._count = count
        self.initial = initial
        self.steps = steps
        self.converged = scalar(converged)

    @cached_property
    def vector(self) -> Array:
        """The state that the circuit makes, over the physical Z basis."""
        return self._make_vector()

    @cached_property
    def angles(self) -> Array:
        """Every rotation's angle, in the order of the circuit. Differentiable."""
        return self._make_angles()

    @cached_property
    def infidelity(self) -> Any:
        """1 - |<exact METTS|this state>|². Differentiable."""
        return scalar(infidelity(self.vector, self._problem.target(self.initial)))

    @property
    def rotations(self) -> list[qml.operation.Operator]:
        """The Pauli strings of one layer. `AdaptiveQITE(rotations=...)` freezes them."""
        return [to_operator(string, self._wires) for string in self._layer]

    @property
    def operations(self) -> list[qml.operation.Operator]:
        """Gates that take |0...0> on `model.wires` to the METTS."""
        self._require_gates(self._count)
        with qml.QueuingManager.stop_recording():
            return self._operations(self._wires, self.angles)

    def step_angles(self, step: int) -> Array:
        """The angles of one layer, counted from 0."""
        start = self._read_step(step) * len(self._layer)
        return self.angles[start : start + len(self._layer)]

    def qnode(
        self, device: Any, measure: Any = None, *, step: int | None = None, **options: Any
    ) -> qml.QNode:
        """The circuit as a QNode of its angles.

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
        size = self._count if step is None else len(self.step_angles(step))
        earlier = self.angles[: 0 if step is None else step * size]

        def circuit(angles: Any) -> Any:
            if qml.math.shape(angles) != (size,):
                raise ValueError(f"The circuit takes {size} angles, but got shape {qml.math.shape(angles)}.")
            if device.wires is None:
                qml.Identity(wires)
            self._operations(wires, [*earlier, *angles])
            return _measurements(measure, dict(zip(self._wires, wires, strict=True)))

        return qml.QNode(circuit, device, **options)

    @property
    def _wires(self) -> tuple[Hashable, ...]:
        return self._problem.model._gauge.wires

    @property
    def _loads_state(self) -> bool:
        return self._make_layer is None

    @cached_property
    def _layer(self) -> Sequence[Pauli]:
        return () if self._make_layer is None else self._make_layer()

    @staticmethod
    def _require_gates(count: int) -> None:
        advice = "Use fewer steps, a smaller domain or AdaptiveQITE; on a simulator, circuits='state'."
        require_memory(_BYTES_PER_GATE * count, f"A circuit of {count:,} rotations", advice)

    def _operations(self, wires: Sequence[Hashable], angles: Any) -> list[qml.operation.Operator]:
        clifford = self._problem.model._gauge.clifford
        if self._loads_state:
            logical = [wires[q] for q in clifford.logical]
            load = [qml.StatePrep(self.vector, wires=logical)] if logical else []
            return [*load, *to_operations(invert(clifford.gates), wires)]
        self._require_gates(self._count)
        values = angles.tolist() if isinstance(angles, np.ndarray) else angles
        start = to_operations(preparation(clifford, self.initial), wires)
        return start + [pauli_rotation(p, angle, wires) for p, angle in zip(cycle(self._layer), values)]

    def _read_step(self, step: int) -> int:
        if whole("step", step, minimum=0) >= self.steps:
            raise ValueError(f"step must be below the number of steps, {self.steps}, but is {step}.")
        return int(step)

    def __repr__(self) -> str:
        circuit = "a loaded state" if self._loads_state else f"{self._count:,} rotations"
        known = "infidelity" in vars(self) and not is_traced(self.infidelity)
        error = f", infidelity {self.infidelity:.1e}" if known else ""
        return f"<Evolution of {self._problem.model.label(self.initial)}: {circuit}{error}>"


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
