"""The calibration that scales the readout's noise."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats
from ...circuits import FreshQubits, calibration_readout
from ...devices import Request, Shots
from ...models import Gauge

_PREFIX = "calibration "


class Calibration:
    """How often each qubit of the register reads 1 for 0, and 0 for 1."""

    def __init__(self, gauge: Gauge, qubits: int, shots: int) -> None:
        self._fresh, self._wanted = FreshQubits(gauge), shots
        self._flipped, self._shots = np.zeros((2, qubits)), np.zeros((2, 1), int)

    @property
    def shots(self) -> int:
        return int(self._shots.sum())

    @property
    def is_usable(self) -> bool:
        """Whether both bits have been read, or none need be."""
        return not self._wanted or bool(self._shots.all())

    def receive(self, shots: Shots) -> None:
        if shots.readout.startswith(_PREFIX):
            bit = int(shots.readout.removeprefix(_PREFIX))
            self._flipped[bit] += shots.outcomes.values.sum(0)
            self._shots[bit] += len(shots.outcomes)

    def requests(self) -> list[Request]:
        """An extended run adds to its calibration, whose error would otherwise come to dominate."""
        lacking = [self._wanted - int(count) for count in self._shots[:, 0]]
        qubits = self._flipped.shape[1]
        return [
            Request(
                self._fresh.initial,
                f"{_PREFIX}{bit}",
                calibration_readout(qubits, bit),
                shots,
                lambda: self._fresh,
            )
            for bit, shots in enumerate(lacking)
            if shots > 0
        ]

    @property
    def flips(self) -> Floats:
        """By the true bit, and then the qubit."""
        return self._flipped / np.maximum(self._shots, 1)

    def extra_flips(self, scale: int) -> Floats | None:
        """The flips of the confusion matrix to the power scale - 1."""
        if scale == 1:
            return None
        kept = 1 - self.flips.sum(0)
        return self.flips * sum(kept**power for power in range(scale - 1))

    def variance(self, sensitivity: Floats) -> Floats:
        """What the calibration's own shot noise adds to each extrapolated mean.

        `sensitivity[q]` is the sum of each mean's squared derivatives by qubit q's two flip rates.
        """
        return (self.flips * (1 - self.flips) / np.maximum(self._shots, 1)).mean(0) @ sensitivity
