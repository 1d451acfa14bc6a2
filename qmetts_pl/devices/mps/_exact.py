"""PennyLane's measurements of a simulation, without shots."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.measurements import ExpectationMP, ProbabilityMP, VarianceMP

from ..._memory import require_memory
from ...stabilizer import Pauli
from ...states import as_vector
from ._observables import diagonalizable, summands
from ._simulation import Simulation

#: The least that each outcome takes while a table of probabilities is contracted.
_BYTES_PER_OUTCOME = 48
_ADVICE = "Use qml.sample or qml.expval."


def measure_exactly(measurement: Any, simulation: Simulation, wires: Sequence[Hashable]) -> Any:
    """One measurement without shots. `wires` are those that a measurement of no wire stands for."""
    observable = measurement.obs
    if not isinstance(measurement, ExpectationMP | VarianceMP | ProbabilityMP):
        vector = as_vector(simulation.state(wires[::-1]), _ADVICE).astype(complex)
        return measurement.process_state(vector, qml.wires.Wires(wires))
    if (
        observable is not None
        and observable.pauli_rep is not None
        and not isinstance(measurement, ProbabilityMP)
    ):
        mean = _expectation(observable.pauli_rep, simulation, wires)
        if isinstance(measurement, ExpectationMP):
            return mean
        return _expectation(observable.pauli_rep @ observable.pauli_rep, simulation, wires) - mean**2
    if isinstance(measurement, ExpectationMP) and observable is not None:
        terms = summands(observable)
        if len(terms) > 1:
            return sum(w * measure_exactly(ExpectationMP(term), simulation, wires) for w, term in terms)
    if observable is not None:
        measurement = type(measurement)(diagonalizable(observable))
    measured = measurement.wires or wires
    require_memory(
        _BYTES_PER_OUTCOME << len(measured), f"The probabilities of {len(measured)} wires", _ADVICE
    )
    turned = simulation.after(measurement.diagonalizing_gates())
    probabilities = turned.line.probabilities(turned.locate(measured))
    if isinstance(measurement, ProbabilityMP):
        return probabilities
    values = np.real(measurement.eigvals())
    mean = probabilities @ values
    return mean if isinstance(measurement, ExpectationMP) else probabilities @ (values - mean) ** 2


def _expectation(sentence: Any, simulation: Simulation, wires: Sequence[Hashable]) -> np.float64:
    qubit = {wire: number for number, wire in enumerate(wires)}
    strings = [
        Pauli.from_letters((qubit[wire], letter) for wire, letter in word.items()) for word in sentence
    ]
    return np.float64(
        np.real(np.array(list(sentence.values())) @ simulation.state(wires).expectations(strings))
    )
