"""The μ at which a model of fixed particle number is evolved.

Within the sector μN is a constant, so no average depends on μ. It only sets how much of an X state's METTS
lies in the sector, and so how often its collapse is drawn again. The best μ puts the mean of N on the sector.
In the cold some sectors are favoured by no μ, and there the exact METTS is projected instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..models import Sector

#: Each try builds a propagator.
_MOST_TRIES = 14
#: The search ends once the mean of N is within this many of its standard deviations from the sector.
_CLOSE = 0.5
#: A sector is shunned if its share is this far below the peak of a Gaussian of the same width.
_SHUNNED = 0.1


class Tuning(NamedTuple):
    mu: float = 0.0
    #: Whether an X state's exact METTS is projected onto the sector.
    projects: bool = False
    #: The share of a typical X state's METTS that lies in the sector, without that.
    acceptance: float = 1.0


def tune(sector: Sector, beta: float, distribution: Callable[[float], tuple[Floats, Floats]]) -> Tuning:
    """`distribution` gives, at a μ, values of N and their chances in the METTS of typical X states."""
    gap = min((abs(value - sector.value) for value in sector.values if value != sector.value), default=1.0)
    tried: list[Tuning] = []
    low, high, mu, step = -math.inf, math.inf, 0.0, 0.0
    while len(tried) < _MOST_TRIES:
        numbers, chances = distribution(mu)
        offset, acceptance = (
            float(chances @ numbers) - sector.value,
            float(chances[numbers == sector.value].sum()),
        )
        variance = float(chances @ (numbers - sector.value - offset) ** 2)
        peak = 1 / math.sqrt(1 + 2 * math.pi * min(variance, len(sector.values) * gap**2) / gap**2)
        tried.append(Tuning(mu, acceptance < _SHUNNED * peak, acceptance))
        low, high = (low, mu) if offset > 0 else (mu, high)
        if (
            not beta
            or abs(offset) <= _CLOSE * math.sqrt(variance) + 1e-3 * gap
            or (high - low) * beta * gap < 1
        ):
            break
        # Newton's step. A cold state has no variance to go by, so the steps double until they overshoot.
        newton = -offset / (beta * max(variance, abs(offset) * gap / 2))
        if math.isinf(high - low):
            step = math.copysign(max(abs(newton), 2 * abs(step) * (variance < gap**2 / 4)), newton)
            mu = _rounded(mu + step, beta * gap)
        else:
            is_central = abs(mu + newton - (low + high) / 2) < 0.4 * (high - low) and variance > gap**2 / 4
            mu = _rounded(mu + newton if is_central else (low + high) / 2, beta * gap)
        if mu in (each.mu for each in tried):
            break
    # Among equals the last is the nearest, and there the other sectors amplify a leak the least.
    return max(reversed(tried), key=lambda each: (not each.projects) * each.acceptance)


def _rounded(mu: float, sensitivity: float) -> float:
    """To a grid on which it matters little, so that a small change of the model leaves μ as it is."""
    spacing = 2.0 ** np.floor(math.log2(0.1 / sensitivity))
    return float(spacing * round(mu / spacing))
