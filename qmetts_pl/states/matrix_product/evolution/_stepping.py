"""One pass through imaginary time, slice by slice."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._tensors import Train, Truncation, zipped
from ..diagonal import Factor, as_train

#: The least share of its cutoff at which a graded truncation cuts a small state.
_FINEST_SHARE = 1 / 8


@dataclass(frozen=True)
class GradedTruncation(Truncation):
    """It cuts finer below the `costly_bond`, and leaves its error to the few sweeps that take the time."""

    costly_bond: float = 1.0

    def at(self, bond: int) -> Truncation:
        share = min(max((bond / self.costly_bond) ** 2, _FINEST_SHARE), 1)
        return Truncation(share * self.cutoff, self.max_bond)


class Passage(NamedTuple):
    """The evolved train, and ⟨K⟩ during each slice, from how much its norm grew there."""

    train: Train
    energies: Sequence[float]


@dataclass(frozen=True)
class Stepper:
    """`factors` make one of the `slices`, which lasts `time`.

    A `thrifty` pass skips a projector while that would remove no more than one sweep discards anyway.
    """

    factors: Sequence[Factor]
    slices: int
    time: float
    multiply: Callable[[Train, Train, Truncation], Train]
    truncation: Truncation
    thrifty: bool = False

    def advance(self, train: Train, projectors: Sequence[Factor]) -> Passage:
        energies, tolerated = [], len(train.tensors) * self.truncation.cutoff
        for _ in range(self.slices):
            before = train.log_norm
            for factor in self.factors:
                truncation = self._truncation(train)
                train = self.multiply(as_train(factor, train, truncation.cutoff), train, truncation)
            for factor in projectors:
                projector = as_train(factor, train, self._truncation(train).cutoff)
                if not self.thrifty or 1 - _expectation(projector, train) > tolerated:
                    train = self.multiply(projector, train, self._truncation(train))
            energies.append((before - train.log_norm) / self.time)
        return Passage(train, energies)

    def _truncation(self, train: Train) -> Truncation:
        return (
            self.truncation.at(train.bond)
            if isinstance(self.truncation, GradedTruncation)
            else self.truncation
        )


def _expectation(operator: Train, state: Train) -> float:
    """In the normalized state. It takes a tenth of the time of the product."""
    boundary, log_norm = np.ones((1, 1)), operator.log_norm
    for upper, lower in zip(operator.tensors, state.tensors, strict=True):
        # The state's own tensor closes the zipper: (right, left row) @ (left row, upper_right right)
        boundary = lower.reshape(-1, lower.shape[3]).conj().T @ zipped(boundary, upper, lower)
        # An operator of unit norm shrinks the boundary by √2 at each site.
        boundary, log_norm = boundary * math.sqrt(2), log_norm - math.log(2) / 2
    return float(boundary.item().real) * math.exp(log_norm)
