"""From the estimates of operators to those of the quantities that were asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..models import Quantities
from ..statistics import Estimate, Run, stack, variance


def assemble(
    quantities: Quantities, measured: dict[str, Estimate], chain_lengths: Sequence[int], window: int | None
) -> dict[str, Estimate]:
    run, found = Run(measured, chain_lengths, window), dict(measured)
    for name, keys in quantities.profiles.items():
        found[name] = stack([measured[key] for key in keys])
    for name, (operator, square, power) in quantities.fluctuations.items():
        found[name] = variance(run, operator, square, float(quantities.beta) ** power)
    return {name: found[name] for name in quantities.asked}


def assemble_exact(quantities: Quantities, averages: Mapping[str, float]) -> dict[str, Any]:
    """The same for exact averages, if there are any."""
    if not averages:
        return {}
    found: dict[str, Any] = dict(averages)
    for name, keys in quantities.profiles.items():
        found[name] = np.array([averages[key] for key in keys])
    for name, (operator, square, power) in quantities.fluctuations.items():
        found[name] = float(quantities.beta) ** power * (averages[square] - averages[operator] ** 2)
    return found
