"""One pass through imaginary time, slice by slice."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._tensors import Train, Truncation, zipped

#: Below this bond, accuracy is cheap. So a thrifty pass cuts finer there, by up to this factor, and leaves
#: most of its error to the few sweeps and states that take the time.
_COSTLY_BOND, _FINEST_SHARE = 48, 1 / 8


class Passage(NamedTuple):
    """The evolved train, and ⟨K⟩ during each slice, from how much its norm grew there."""

    train: Train
    energies: Sequence[float]


@dataclass(frozen=True)
class Stepper:
    """`factors` make one of the `slices`, which lasts `time`.

    A `thrifty` pass skips a projector while that would remove no more than one sweep discards anyway.
    """

    factors: Sequence[Train]
    slices: int
    time: float
    multiply: Callable[[Train, Train, Truncation], Train]
    truncation: Truncation
    thrifty: bool = False

    def advance(self, train: Train, projectors: Sequence[Train]) -> Passage:
        energies, tolerated = [], len(train.tensors) * self.truncation.cutoff
        for _ in range(self.slices):
            before = train.log_norm
            for factor in self.factors:
                train = self.multiply(factor, train, self._truncation(train))
            for projector in projectors:
                if not self.thrifty or 1 - _expectation(projector, train) > tolerated:
                    train = self.multiply(projector, train, self._truncation(train))
            energies.append((before - train.log_norm) / self.time)
        return Passage(train, energies)

    def _truncation(self, train: Train) -> Truncation:
        if not self.thrifty:
            return self.truncation
        share = min(max((train.bond / _COSTLY_BOND) ** 2, _FINEST_SHARE), 1)
        return Truncation(share * self.truncation.cutoff, self.truncation.max_bond)


def _expectation(operator: Train, state: Train) -> float:
    """In the normalized state. It takes a tenth of the time of the product."""
    boundary, log_norm = np.ones((1, 1)), operator.log_norm
    for upper, lower in zip(operator.tensors, state.tensors, strict=True):
        # The state's own tensor closes the zipper: (right, left row) @ (left row, upper_right right)
        boundary = lower.reshape(-1, lower.shape[3]).conj().T @ zipped(boundary, upper, lower)
        # An operator of unit norm shrinks the boundary by √2 at each site.
        boundary, log_norm = boundary * math.sqrt(2), log_norm - math.log(2) / 2
    return float(boundary.item().real) * math.exp(log_norm)
