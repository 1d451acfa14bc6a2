"""A METTS that a method's own circuit makes."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Array, is_traced, namespace
from ...bases import basis_state_gates
from ...models import BasisState, Gauge
from ...stabilizer import Pauli, anticommuting
from ...states import norm
from .._ancillas import reusing_ancillas
from .._circuit import Circuit, Instruction, Rotations
from .._routes import Preparation, tapered_start
from ._cliffords import without_cliffords
from ._parsing import Parser, read_operations
from ._simulation import rough_success, selected_vector, stacked

#: Up to this many qubits, ancillas included, a run simulates each circuit to know its state.
_SIMULATED_QUBITS = 20
#: The weight outside the physical space that rounding may leave, also that of a matrix given to 7 digits.
_LEAK = 1e-12
#: A rough simulation stops at a chance that no run can afford.
_NEGLIGIBLE_CHANCE = 1e-12
_REWRITE = "Write it as rotations about gauge-invariant strings, between Clifford gates that cancel."


class WrittenCircuit(Preparation):
    """The basis state, and then the operations. Its `state` is the one left where every ancilla reads 0.

    A circuit of gauge-invariant rotations is seen to be so at any size, and also runs tapered. Any other is
    simulated on all the model's wires, to see that its state obeys the Gauss laws.
    """

    def __init__(self, gauge: Gauge, initial: BasisState, operations: Any, ancillas: Any) -> None:
        self.operations, own = read_operations(operations), len(gauge.wires)
        parsed = Parser(gauge.index, ancillas).parse(self.operations)
        self._full = reusing_ancillas([*basis_state_gates(gauge.clifford, initial), *parsed], own)
        logical = _on_logical_qubits(gauge, parsed)
        self._tapered = None
        if logical is not None:
            self._tapered = reusing_ancillas([*tapered_start(initial), *logical], gauge.logical_qubits)
        turns = [part for part in self._full.instructions if isinstance(part, Rotations)]
        super().__init__(
            gauge,
            initial,
            state=lambda: self._selected / norm(self._selected),
            layer=lambda: [part.strings[0] for part in turns],
            angles=lambda: stacked([part.angles[0] for part in turns]),
            count=len(turns),
        )
        self.has_ancillas = self._full.width > own
        if logical is None:
            self._require_physical()

    @property
    def tapers(self) -> bool:
        return self._tapered is not None

    @property
    def is_simulated(self) -> bool:
        return (self._tapered or self._full).width <= _SIMULATED_QUBITS

    @cached_property
    def success_probability(self) -> Any:
        return norm(self._selected) ** 2 if self.has_ancillas else 1.0

    @property
    def known_success(self) -> float | None:
        return float(self.success_probability) if self.is_simulated or not self.has_ancillas else None

    def estimate_success(self) -> float | None:
        """Also where no state vector fits. None if it cannot be known."""
        if self.known_success is not None or self._tapered is None:
            return self.known_success
        return rough_success(self._tapered, self.gauge.logical_qubits, _NEGLIGIBLE_CHANCE)

    def circuit(self, route: str) -> Circuit:
        if route == "state":
            return self._loaded()
        if route == "full":
            return self._full
        if self._tapered is None:
            raise ValueError(
                "The circuit's gates keep the Gauss laws only together, so it has no tapered form. Use "
                f"circuits='full'. Or: {_REWRITE}"
            )
        return self._tapered

    def _loaded(self) -> Circuit:
        """One ancilla stands for all, and reads 0 as often as they do."""
        circuit = super().circuit("state")
        if not self.has_ancillas:
            return circuit
        angle = 2 * math.acos(math.sqrt(min(self.success_probability, 1)))
        turn = Rotations((Pauli.from_letters([(circuit.width, "Y")]),), (angle,))
        return Circuit(circuit.width + 1, (*circuit.instructions, turn))

    @cached_property
    def _selected(self) -> Array:
        """Over the physical Z basis, with the success probability as its squared norm."""
        if self._tapered is not None:
            vector = selected_vector(self._tapered, self.gauge.logical_qubits)
        else:
            vector = self._physical_part()
        if not is_traced(vector) and not norm(vector):
            raise ValueError("The circuit's ancillas never all read 0, so no shot would count.")
        return vector

    def _physical_part(self) -> Array:
        """Under JAX, a state that breaks a Gauss law becomes NaN."""
        clifford = self.gauge.clifford
        vector = selected_vector(self._full.then(clifford.gates), clifford.qubits)
        index = np.arange(self.gauge.dimension)
        places = sum(((index >> b & 1) << q for b, q in enumerate(reversed(clifford.logical))), 0 * index)
        xp, weights = namespace(vector), (vector.conj() * vector).real
        leaks = weights.sum() - weights[places].sum() > _LEAK * weights.sum()
        if xp is np and leaks:
            raise ValueError(
                f"The circuit breaks a Gauss law: {1 - weights[places].sum() / weights.sum():.2g} of its "
                "state's weight is unphysical. Use gauge-invariant gates, such as those of problem.pool()."
            )
        return vector[places] * xp.where(leaks, np.nan, 1.0)

    def _require_physical(self) -> None:
        if not self.gauge.laws:
            return
        if not self.is_simulated:
            raise ValueError(
                "The circuit cannot be checked against the Gauss laws: some of its gates break one, and "
                f"{self._full.width} qubits are too many to simulate. {_REWRITE}"
            )
        _ = self._selected


def _on_logical_qubits(gauge: Gauge, instructions: list[Instruction]) -> list[Rotations] | None:
    """With the ancillas after the logical qubits. None unless each rotation is gauge-invariant."""
    own, logical = len(gauge.wires), gauge.logical_qubits
    if (rotations := without_cliffords(instructions, own)) is None:
        return None
    strings, mask = list({part.strings[0] for part in rotations}), (1 << own) - 1
    parts = [Pauli(p.x & mask, p.z & mask, p.negative) for p in strings]
    if any(anticommuting(parts, gauge.laws, own)):
        return None
    images = {
        p: Pauli(image.x | p.x >> own << logical, image.z | p.z >> own << logical, image.negative)
        for p, image in zip(strings, gauge.clifford.to_logical(parts), strict=True)
    }
    return [Rotations((images[part.strings[0]],), part.angles) for part in rotations]
