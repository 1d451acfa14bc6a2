"""The Pauli expectations that measured QITE asks for."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Floats, Integers
from ..bases import group_qubitwise
from ..circuits import Preparation, Readout, setting_readout
from ..devices import Request, Shots, Submitter
from ..models import BasisState, Gauge
from ..stabilizer import Pauli
from ._task import Measure

_PREFIX = "fit "


class Tomography:
    """Measures on the device, and keeps each sum: fitting a state again then draws nothing."""

    def __init__(self, gauge: Gauge, submitter: Submitter) -> None:
        self.shots = 0
        self._gauge, self._submitter = gauge, submitter
        self._sums: dict[tuple[BasisState, str], tuple[int, Integers]] = {}
        self._settings: dict[tuple[Pauli, ...], list[tuple[tuple[Pauli, ...], Readout]]] = {}
        submitter.listeners.append(self._receive)

    def measure(self, preparation: Preparation, wanted: Sequence[Pauli], shots: float) -> Floats:
        state = preparation.initial
        groups, readouts = zip(*self._settings_for(tuple(wanted)), strict=True)
        if shots == math.inf:
            means = [self._submitter.expectations(preparation, readout) for readout in readouts]
        else:
            names = [f"{_PREFIX}{preparation.count}.{n}" for n in range(len(groups))]
            while requests := [
                Request(state, name, readout, lacking, lambda: preparation)
                for name, readout in zip(names, readouts, strict=True)
                if (lacking := int(shots) - self._sums.get((state, name), (0,))[0]) > 0
            ]:
                self._submitter.submit(requests)
            means = [1 - 2 * ones / count for count, ones in (self._sums[state, name] for name in names)]
        values = {
            p: v for group, mean in zip(groups, means, strict=True) for p, v in zip(group, mean, strict=True)
        }
        return np.array([string.sign * values[string.unsigned] for string in wanted])

    def _settings_for(self, wanted: tuple[Pauli, ...]) -> list[tuple[tuple[Pauli, ...], Readout]]:
        if wanted not in self._settings:
            gauge, tapered = self._gauge, self._submitter.register.tapered
            self._settings[wanted] = [
                (group, setting_readout(gauge, group, tapered=tapered, postselect=False))
                for group in group_qubitwise(string.unsigned for string in wanted)
            ]
        return self._settings[wanted]

    def _receive(self, shots: Shots) -> None:
        if shots.readout.startswith(_PREFIX):
            count, ones = self._sums.get((shots.state, shots.readout), (0, np.zeros(1, int)))
            self._sums[shots.state, shots.readout] = (
                count + len(shots.outcomes),
                ones + shots.outcomes.values.sum(0, int),
            )
            self.shots += len(shots.outcomes)


def made_up_measurer() -> Measure:
    """For looking at a circuit without buying shots. The values set its angles, and not its gates."""
    rng = np.random.default_rng(0)
    return lambda preparation, strings, shots: rng.uniform(-1, 1, len(strings))
