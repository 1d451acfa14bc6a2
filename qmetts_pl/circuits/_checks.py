"""The one rule for keeping a shot: it passes all checks of its readout, or the first to fail rejects it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bits, Floats, Integers
from ..stabilizer import Pauli

#: Sums of a check's weights that differ by less are equal.
_ROUNDING = 1e-9


class Verdict(IntEnum):
    """What became of a shot: it was kept, or one of these checks rejected it. They apply in this order."""

    KEPT = 0
    #: An ancilla read 1.
    ANCILLA = 1
    GAUSS_LAW = 2
    #: A state of a fixed particle number showed another.
    NUMBER = 3
    #: A state of no fixed particle number collapsed outside the model's sector.
    SECTOR = 4

    @property
    def label(self) -> str:
        """Its name in results and files."""
        return self.name.lower()


#: A perfect device fails these checks too, so their redraws are part of the method's cost.
EXPECTED = [Verdict.ANCILLA, Verdict.SECTOR]
#: Only noise fails these.
ERRORS = [Verdict.GAUSS_LAW, Verdict.NUMBER]


class Condition(NamedTuple):
    """Commuting strings to check: the weights of those that are -1 must add up to `total`."""

    verdict: Verdict
    strings: Sequence[Pauli]
    weights: Floats
    total: float = 0.0


class Parities(NamedTuple):
    """Strings that are diagonal where the qubits are measured, as a column of `qubits` for each."""

    qubits: Bits
    negative: Bits

    def of(self, rows: Bits) -> Bits:
        """For each shot, a 1 for each string that is -1."""
        # uint8 wraps at an even number, which keeps parities.
        return ((rows @ self.qubits + self.negative) & 1).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Check:
    """A `Condition`, as it reads from the measured bits."""

    verdict: Verdict
    parities: Parities
    weights: Floats
    total: float = 0.0

    def fails(self, rows: Bits) -> NDArray[np.bool_]:
        return abs(self.parities.of(rows) @ self.weights - self.total) > _ROUNDING


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Decoded shots: for each, a row with a 1 for each string that was -1, and its `Verdict`."""

    values: Bits
    verdicts: Bits

    @classmethod
    def all_kept(cls, values: Bits) -> Outcomes:
        return cls(values, np.zeros(len(values), np.uint8))

    def __len__(self) -> int:
        return len(self.verdicts)

    @property
    def kept(self) -> NDArray[np.bool_]:
        return self.verdicts == Verdict.KEPT

    def tally(self) -> Integers:
        """The number of shots with each verdict."""
        return np.bincount(self.verdicts, minlength=len(Verdict))
