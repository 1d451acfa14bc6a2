"""From IonQ's histograms, which hold the share of each outcome, back to shots."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._arrays import Bits, Floats, Integers
from ..._backend import warn_of_setting
from ...jobs import SentCircuit

_REMEDY = "Turn debiasing and symmetry_verification off in error_mitigation, or ask IonQ what altered them."


def shots_of(
    histogram: Mapping[Any, float], circuit: SentCircuit, rng: np.random.Generator, *, exact: bool
) -> Bits:
    """`exact` tells that the shares are a simulator's probabilities, and come from no shots."""
    outcomes = sorted(histogram, key=int)
    rows = np.array([[int(outcome) >> q & 1 for q in circuit.qubits] for outcome in outcomes], np.uint8)
    if not outcomes:
        return rows
    shares = np.array([histogram[outcome] for outcome in outcomes]) / sum(histogram.values())
    counts = rng.multinomial(circuit.shots, shares) if exact else _counts(shares, circuit.shots, rng)
    return np.repeat(rows, counts, 0)


def _counts(shares: Floats, shots: int, rng: np.random.Generator) -> Integers:
    """The shots behind the shares. Drawing anew would add noise that no error bar sees."""
    for returned in range(shots, 0, -1):
        counts = np.rint(shares * returned).astype(int)
        # The shares come rounded to about seven digits.
        if abs(counts - shares * returned).max() <= 1e-3 + 1e-6 * returned:
            if returned < shots:
                warn_of_setting(
                    "IonQ returned fewer shots than were bought. The run uses those that came, and buys the "
                    f"rest again. If shots were dropped for their outcome, the means are biased. {_REMEDY}"
                )
            return counts
    warn_of_setting(f"IonQ's results are not counts of shots, so the error bars may be off. {_REMEDY}")
    # One random offset rounds every share without bias, where plain rounding would drop the rare outcomes.
    return np.diff(np.floor(np.cumsum(shares) * shots + rng.random()).astype(int), prepend=0)
