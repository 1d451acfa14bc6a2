"""PennyLane's measurements of a simulation, from shots."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.measurements import CountsMP, ExpectationMP, ProbabilityMP, VarianceMP

from ..._memory import require_memory
from ._observables import diagonalizable, summands
from ._simulation import Simulation

#: For each wire, the Pauli letter that is read on it, or the observable whose eigenbasis covers it.
_Basis = dict[Hashable, Any]


def measure_with_shots(
    tape: Any, simulation: Simulation, wires: Sequence[Hashable], rng: np.random.Generator
) -> list[tuple[Any, ...]]:
    """Each part of the tape's shot vector. Measurements share their shots where their bases agree."""
    bases: list[_Basis] = []
    plans = [
        [(weight, part, _join(bases, _basis_of(part, wires))) for weight, part in _parts(measurement)]
        for measurement in tape.measurements
    ]
    bits = []
    for basis in bases:
        turned = simulation.after(_diagonalizing_gates(basis))
        bits.append(turned.line.sample(tape.shots.total_shots, rng)[:, turned.locate(wires)])
    order = qml.wires.Wires(wires)

    def answer(plan: Sequence[tuple[float | None, Any, int]], shots: slice) -> Any:
        values = [(weight, _from_bits(part, bits[basis][shots], order)) for weight, part, basis in plan]
        return values[0][1] if values[0][0] is None else sum(weight * value for weight, value in values)

    return [tuple(answer(plan, slice(*bounds)) for plan in plans) for bounds in tape.shots.bins()]


def _parts(measurement: Any) -> Sequence[tuple[float | None, Any]]:
    """The weighted terms of a mean, or else the one measurement that a single basis must serve."""
    if measurement.obs is None or _letters(measurement) is not None:
        return [(None, measurement)]
    if not isinstance(measurement, ExpectationMP):
        whole = copy(measurement)
        whole.obs = diagonalizable(measurement.obs)
        return [(None, whole)]
    return [
        (weight, ExpectationMP(term if term.pauli_rep is not None else diagonalizable(term)))
        for weight, term in summands(measurement.obs)
    ]


def _letters(measurement: Any) -> dict[Hashable, str] | None:
    """One Pauli letter for each wire, if that reads the observable without its 2**wires eigenvalues."""
    sentence = None if measurement.obs is None else measurement.obs.pauli_rep
    if sentence is None or (isinstance(measurement, ProbabilityMP) and len(sentence) > 1):
        return None
    letters: dict[Hashable, str] = {}
    for word in sentence:
        if any(letters.setdefault(wire, letter) != letter for wire, letter in word.items()):
            return None
    return dict.fromkeys(measurement.wires, "Z") | letters


def _basis_of(measurement: Any, wires: Sequence[Hashable]) -> _Basis:
    if measurement.obs is None:
        return dict.fromkeys(measurement.wires or wires, "Z")
    letters = _letters(measurement)
    return dict.fromkeys(measurement.wires, measurement.obs) if letters is None else letters


def _join(bases: list[_Basis], wanted: _Basis) -> int:
    """Add a basis to the first one that it agrees with, or to the list, and return the index."""
    for index, basis in enumerate(bases):
        if all(basis.get(wire, read) == read for wire, read in wanted.items()):
            basis.update(wanted)
            return index
    bases.append(dict(wanted))
    return len(bases) - 1


def _diagonalizing_gates(basis: Mapping[Hashable, Any]) -> list[Any]:
    observables = dict.fromkeys(
        getattr(qml, read)([wire]) if isinstance(read, str) else read
        for wire, read in basis.items()
        if read != "Z"
    )
    return [gate for observable in observables for gate in observable.diagonalizing_gates()]


def _from_bits(measurement: Any, bits: NDArray, wires: Any) -> Any:
    if _letters(measurement) is None or isinstance(measurement, ProbabilityMP):
        return measurement.process_samples(bits, wires)
    sentence = measurement.obs.pauli_rep
    values = _values(sentence, bits, wires)
    if isinstance(measurement, ExpectationMP):
        return values.mean()
    if isinstance(measurement, VarianceMP):
        return values.var()
    # Sums that are equal but for rounding are one outcome.
    values = _rounded(values, sentence)
    if isinstance(measurement, CountsMP):
        possible: Any = _eigenvalues(sentence) if measurement.all_outcomes else []
        return dict.fromkeys(possible, np.int64(0)) | dict(zip(*np.unique_counts(values), strict=True))
    return values.astype(getattr(measurement, "_dtype", None) or float)


def _values(sentence: Any, bits: NDArray, wires: Any) -> NDArray:
    values = np.zeros(len(bits))
    for word, coefficient in sentence.items():
        values += np.real(coefficient) * (1 - 2 * (bits[:, wires.indices(list(word))].sum(axis=1) % 2))
    return values


def _rounded(values: NDArray, sentence: Any) -> NDArray:
    if len(sentence) < 2:
        return values
    size = sum(abs(coefficient) for coefficient in sentence.values()) or 1.0
    return values.round(12 - int(np.ceil(np.log10(size)))) + 0.0


def _eigenvalues(sentence: Any) -> NDArray:
    """The distinct values of a sum whose words share their letters."""
    if len(sentence) == 1:
        ((word, coefficient),) = sentence.items()
        return np.real(coefficient) * np.array([1.0, -1.0] if word else [1.0])
    wires = sentence.wires
    require_memory(8 * len(wires) << len(wires), f"The outcomes of {len(wires)} wires", "Drop all_outcomes.")
    every_shot = np.arange(1 << len(wires))[:, None] >> np.arange(len(wires)) & 1
    return np.unique(_rounded(_values(sentence, every_shot, wires), sentence))
