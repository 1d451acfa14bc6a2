"""What a device runs to make one state: the full circuit, the tapered one, or a loaded state."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array
from ..bases import basis_state_gates
from ..models import BasisState, Gauge, state_at
from ..stabilizer import Gate, Pauli, invert
from ..states import LogicalState, MatrixProductState
from ._circuit import Circuit, Instruction, Load, Rotations, require_rotations

ROUTES = ("full", "tapered", "state")
#: The gates that take |0> and |1> to the two states of a basis.
_FROM_Z = {"z": "", "x": "H", "y": "HS"}


def route_width(gauge: Gauge, route: str) -> int:
    return len(gauge.wires) if route == "full" else gauge.logical_qubits


class Preparation:
    """How a state is made: `count` rotations on a basis state or, with no `layer`, by loading it.

    Each part is given as a function, since a run on a simulator may need none of a long circuit, and a run on
    a large device none of the state. `compiled` is a cheaper circuit for the tapered route, if there is one.
    """

    #: The chance that its ancillas all read 0.
    success_probability: Any = 1.0
    _frame: tuple[Gate, ...] = ()

    def __init__(
        self,
        gauge: Gauge,
        initial: BasisState,
        *,
        state: Callable[[], LogicalState],
        layer: Callable[[], Sequence[Pauli]] | None = None,
        angles: Callable[[], Array] = lambda: np.zeros(0),
        count: int = 0,
        compiled: Circuit | None = None,
    ) -> None:
        self.gauge, self.initial, self.count = gauge, initial, count
        self.loads_state, self.compiled = layer is None, compiled
        self._state, self._layer, self._angles = state, layer, angles

    @cached_property
    def state(self) -> LogicalState:
        """The result, on the logical qubits."""
        return self._state()

    @cached_property
    def layer(self) -> Sequence[Pauli]:
        """Unsigned strings on the model's own qubits, which repeat until the angles run out."""
        return () if self._layer is None else self._layer()

    @cached_property
    def angles(self) -> Array:
        return self._angles()

    def circuit(self, route: str) -> Circuit:
        """On a tapered register, qubit q is bit q of the logical masks and of a vector's index."""
        clifford, width = self.gauge.clifford, route_width(self.gauge, route)
        if route == "full" and self.loads_state:
            load = self._load(clifford.logical, ()) if clifford.logical else ()
            return Circuit(width, (*load, *invert(clifford.gates)))
        if route == "state" or self.loads_state:
            return Circuit(width, self._load(tuple(reversed(range(width))), self._frame))
        if route == "tapered" and self.compiled is not None:
            return self.compiled
        require_rotations(self.count)
        if route == "full":
            start, strings = basis_state_gates(clifford, self.initial), self.layer
        else:
            start, strings = tapered_start(self.initial), clifford.to_logical(self.layer)
        return Circuit(width, (*start, Rotations(strings, self.angles if self.count else ())))

    def in_frame(self, frame: tuple[Gate, ...]) -> Preparation:
        """For a tapered register that holds a loaded state after these CNOTs on the logical qubits."""
        if not frame:
            return self
        framed = copy(self)
        framed._frame = frame
        return framed

    def _load(self, qubits: tuple[int, ...], frame: tuple[Gate, ...]) -> tuple[Instruction, ...]:
        """The state as it is held, and then the CNOTs from its own frame to this one."""
        own, state = self._held
        change = () if own == frame else (*reversed(own), *frame)
        return Load(state, qubits), *(Gate(name, tuple(qubits[-1 - b] for b in on)) for name, on in change)

    @cached_property
    def _held(self) -> tuple[tuple[Gate, ...], LogicalState]:
        if isinstance(self.state, MatrixProductState) and self.state.frame:
            return self.state.frame, replace(self.state, frame=())
        return (), self.state

    def detached(self, *routes: str) -> Preparation:
        """Only the circuits of these routes, without the problem's caches, to send to another process."""
        return _Detached(self, {route: self.circuit(route) for route in routes})

    @property
    def known_success(self) -> float | None:
        """The success probability, where a run can afford it."""
        return float(self.success_probability)


class _Detached(Preparation):
    def __init__(self, source: Preparation, circuits: Mapping[str, Circuit]) -> None:
        self.gauge, self.initial, self.count = source.gauge, source.initial, source.count
        self.loads_state, self.compiled, self._circuits = (
            source.loads_state,
            circuits.get("tapered"),
            circuits,
        )
        self._known_success = source.known_success

    @property
    def known_success(self) -> float | None:
        return self._known_success

    def circuit(self, route: str) -> Circuit:
        return self._circuits[route]


class FreshQubits(Preparation):
    """Leaves every qubit of the register at 0, to calibrate its readout."""

    def __init__(self, gauge: Gauge) -> None:
        first = state_at("z", 0, gauge.logical_qubits)
        super().__init__(gauge, first, state=lambda: np.eye(1, gauge.dimension)[0], layer=tuple)

    def circuit(self, route: str) -> Circuit:
        return Circuit(route_width(self.gauge, route), ())


def tapered_start(state: BasisState) -> list[Gate]:
    """The gates that take |0...0> on the logical qubits to a basis state."""
    flips = [Gate("X", (q,)) for q, bit in enumerate(reversed(state.bits)) if bit]
    return flips + [Gate(name, (q,)) for q in range(len(state.bits)) for name in _FROM_Z[state.basis]]
