"""The Pauli expectations that measured QITE asks for."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ..bases import Readout, group_qubitwise, setting_readout
from ..ite import QITE, ITEMethod, ITEProblem
from ..models import BasisState
from ..stabilizer import Pauli
from ._checkpoint import Shots
from ._routes import Metts
from ._supply import Order, Supply

_PREFIX = "fit "
_CLASSICAL_QUBITS = 16


def measured_shots(method: ITEMethod) -> float | None:
    return method.measured if isinstance(method, QITE) else None


def has_classical_state(problem: ITEProblem, method: ITEMethod) -> bool:
    """Measured QITE needs none, so for a large model none is computed, not even for the infidelity."""
    return not measured_shots(method) or problem.model.logical_qubits <= _CLASSICAL_QUBITS


class Tomography:
    """Measures on the device, and keeps each sum: fitting a state again then buys nothing."""

    def __init__(self, problem: ITEProblem, supply: Supply) -> None:
        self.shots = 0
        self._problem, self._supply = problem, supply
        self._sums: dict[tuple[BasisState, str], tuple[int, Array]] = {}
        self._settings: dict[tuple[Pauli, ...], list[tuple[tuple[Pauli, ...], Readout]]] = {}
        supply.listeners.append(self._receive)
        problem._measure = self.measure

    def measure(
        self,
        state: BasisState,
        strings: Sequence[Pauli],
        angles: Array,
        wanted: Sequence[Pauli],
        shots: float,
    ) -> Array:
        metts = Metts(self._problem._circuit(state, strings, angles, True))
        groups, readouts = zip(*self._settings_for(tuple(wanted)), strict=True)
        if shots == math.inf:
            means = [self._supply.expectations(metts, readout) for readout in readouts]
        else:
            names = [f"{_PREFIX}{len(strings)}.{n}" for n in range(len(groups))]
            while orders := [
                Order(state, name, readout, lacking, lambda: metts)
                for name, readout in zip(names, readouts, strict=True)
                if (lacking := int(shots) - self._sums.get((state, name), (0,))[0]) > 0
            ]:
                self._supply.submit(orders)
            means = [1 - 2 * ones / count for count, ones in (self._sums[state, name] for name in names)]
        values = {
            p: v for group, mean in zip(groups, means, strict=True) for p, v in zip(group, mean, strict=True)
        }
        return np.array([string.sign * values[string.unsigned] for string in wanted])

    def _settings_for(self, wanted: tuple[Pauli, ...]) -> list[tuple[tuple[Pauli, ...], Readout]]:
        if wanted not in self._settings:
            gauge, tapered = self._problem.model._gauge, self._supply.register.tapered
            self._settings[wanted] = [
                (group, setting_readout(gauge, group, tapered=tapered, postselect=False))
                for group in group_qubitwise(string.unsigned for string in wanted)
            ]
        return self._settings[wanted]

    def _receive(self, shots: Shots) -> None:
        if shots.readout.startswith(_PREFIX):
            count, ones = self._sums.get((shots.state, shots.readout), (0, 0))
            self._sums[shots.state, shots.readout] = count + len(shots.rows), ones + shots.rows[:, :-1].sum(0)
            self.shots += len(shots.rows)
