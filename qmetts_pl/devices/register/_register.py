"""A route on a device."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..._arrays import Floats
from ...circuits import (
    Ancillas,
    Circuit,
    Load,
    Preparation,
    Readout,
    Rotations,
    fold,
    require_rotations,
    route_width,
    with_fresh_ancillas,
)
from ...models import Gauge
from ...stabilizer import Pauli
from .._backend import PENNYLANE
from ._choice import DeviceChoice

#: A complex tensor of bond dimension 64, which holds the fitted circuits of chains and rings.
_BYTES_PER_TENSOR = 16 * 2 * 64**2


class _Evolved(NamedTuple):
    """A state after some rotations, as a circuit that loads it."""

    preparation: Preparation
    turns: list[tuple[Pauli, float]]
    circuit: Circuit


def register_width(gauge: Gauge, route: str, ancillas: Ancillas, device: DeviceChoice) -> int:
    """A loaded state has one ancilla, which stands for all."""
    extra = ancillas.fresh and (ancillas.in_turn if device.resets else ancillas.fresh)
    return route_width(gauge, route) + (min(extra, 1) if route == "state" else extra)


class Register:
    """The qubits of a device that run one route.

    `rotations` is the length of each circuit, where that is known in advance. If all two-qubit gates join
    neighbours in some order of the logical qubits, `line` is that order. The `built_in` simulator never runs
    the same gates twice, and nor does another exact one where they are `costly`. In a rehearsal, the
    register `stands_for` one of another device.
    """

    def __init__(
        self,
        gauge: Gauge,
        route: str,
        choice: DeviceChoice,
        *,
        rotations: int = 0,
        line: tuple[int, ...] | None = None,
        ancillas: Ancillas,
        stands_for: DeviceChoice | None = None,
        built_in: bool = False,
        costly: bool = False,
    ) -> None:
        self.route, self.tapered, self._ancillas = route, route != "full", ancillas
        self.width = register_width(gauge, route, ancillas, stands_for or choice)
        self._resets = bool(ancillas.fresh) and (stands_for or choice).resets
        self.line = line if route == "tapered" else None
        if route != "state":
            require_rotations(rotations)
        self.backend = choice.open(self.width)
        self.wires = self._wires(range(gauge.logical_qubits) if self.tapered else gauge.wires)
        all_wires = self.backend.device.wires
        exact = self.backend.noiseless and (all_wires is None or list(all_wires) == list(self.wires))
        #: Whether the simulator goes on with a real-time evolution from where the last circuit's ended.
        self.continues_evolutions = not self._ancillas.fresh and (built_in or (exact and costly))
        #: Whether it runs each METTS once, and then loads its result for every setting.
        self.reuses_states = route != "state" and self.continues_evolutions
        self._latest: _Evolved | None = None
        self._simulated: WeakKeyDictionary[Preparation, Circuit] = WeakKeyDictionary()
        self.require_loadable(route == "state")

    @property
    def reused_bytes(self) -> int:
        """The memory kept beside each state, so that the simulator need not run it again."""
        return self.state_bytes if self.reuses_states else 0

    @property
    def state_bytes(self) -> int:
        return _BYTES_PER_TENSOR * self.width if self.backend.loads_matrix_products else 16 << self.width

    def require_loadable(self, loads_state: bool) -> None:
        if loads_state and not self.backend.simulator:
            raise ValueError(
                f"ExactITE, MatrixProductITE and circuits='state' load a state, which only a simulator "
                f"can do, and {self.backend.name} is none. Use a QITE method, with circuits='full' or "
                "'tapered'."
            )

    def require_analytic(self, wanted: bool) -> None:
        if wanted and not self.backend.analytic:
            raise ValueError(
                f"shots=None and measured=math.inf ask for exact expectations, which {self.backend.name} "
                "cannot give. Use a number of shots, or one of PennyLane's own simulators."
            )

    def circuit(self, preparation: Preparation, readout: Readout) -> Circuit:
        """What the device runs to read one state."""
        self.require_loadable(preparation.loads_state)
        if self.continues_evolutions and len(readout.rotations) > 1:
            *shared, own = readout.rotations
            return self._evolve(preparation, shared).then((own, *readout.gates))
        circuit = self._start(preparation).then(readout.instructions)
        return (
            circuit
            if self.reuses_states or readout.noise_scale is None
            else fold(circuit, readout.noise_scale)
        )

    def expectations(self, preparation: Preparation, readout: Readout) -> Floats:
        """The exact expectation of each of the readout's strings, which costs no shots."""
        if self._ancillas.fresh:
            preparation = self._post_selected(preparation)
        products = [np.flatnonzero(column).tolist() for column in readout.decoder.strings.qubits.T]
        with PENNYLANE:
            values = self.backend.expectations(self.circuit(preparation, readout), self.wires, products)
        return values * (1 - 2.0 * readout.decoder.strings.negative)

    def _wires(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        """The route's own wires, and then others for the ancillas."""
        own, available = self.backend.wires(labels), self.backend.device.wires
        if not (extra := self.width - len(labels)):
            return own
        if available is not None and len(available) < self.width:
            remedy = "" if self._resets else " It cannot reset them, so fewer steps need fewer."
            raise ValueError(
                f"The circuits need {self.width} wires, {extra} of them for ancillas, but the device has "
                f"{len(available)}.{remedy}"
            )
        return [*own, *[wire for wire in self.backend.wires(range(self.width)) if wire not in own][:extra]]

    def _post_selected(self, preparation: Preparation) -> Preparation:
        if not self.backend.noiseless:
            raise ValueError(
                f"shots=None cannot post-select ancillas on {self.backend.name}. Use a number of shots."
            )
        return Preparation(preparation.gauge, preparation.initial, state=lambda: preparation.state)

    def _start(self, preparation: Preparation) -> Circuit:
        if not self.reuses_states:
            return self._prepare(preparation)
        if preparation not in self._simulated:
            self._simulated[preparation] = self._simulate(self._prepare(preparation))
        return self._simulated[preparation]

    def _evolve(self, preparation: Preparation, rotations: Sequence[Rotations]) -> Circuit:
        """A later time starts with the steps of an earlier one, so all times cost as many as the last."""
        turns, known = [turn for part in rotations for turn in part.turns()], self._latest
        if not known or known.preparation is not preparation or turns[: len(known.turns)] != known.turns:
            known = _Evolved(preparation, [], self._start(preparation))
        if rest := turns[len(known.turns) :]:
            further = Rotations([string for string, _ in rest], [angle for _, angle in rest])
            self._latest = known = _Evolved(preparation, turns, self._simulate(known.circuit.then([further])))
        return known.circuit

    def _simulate(self, circuit: Circuit) -> Circuit:
        with PENNYLANE:
            state = self.backend.state(circuit, self.wires)
        return Circuit(self.width, (Load(state, tuple(range(self.width))),))

    def _prepare(self, preparation: Preparation) -> Circuit:
        circuit = preparation.circuit(self.route)
        if self._ancillas.fresh and not self._resets:
            circuit = with_fresh_ancillas(circuit)
        if circuit.width > self.width:
            raise ValueError(
                f"A circuit needs {circuit.width} qubits with its ancillas, and the method's first circuits "
                f"took {self.width}. Give every state's circuit as many ancillas."
            )
        if circuit.width < self.width:
            circuit = replace(circuit, width=self.width)
        return circuit if self.backend.loads_matrix_products else circuit.loading_vectors()
