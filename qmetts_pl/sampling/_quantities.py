"""From the estimates of operators to those of the quantities that were asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..models import PauliSum, Quantities
from ..statistics import Estimate, Run, stack, variance, with_flag


def assemble(
    quantities: Quantities, measured: dict[str, Estimate], chain_lengths: Sequence[int], window: int | None
) -> dict[str, Estimate]:
    run, found = Run(measured, chain_lengths, window), dict(measured)
    for name, keys in quantities.profiles.items():
        found[name] = stack([measured[key] for key in keys])
    for name, (operator, square, power) in quantities.fluctuations.items():
        found[name] = variance(run, operator, square, float(quantities.beta) ** power)
    for name in filter(partial(_is_fixed, quantities), quantities.asked):
        # Its series should be constant. Its mean is then right, whatever a fit leaks in other shots.
        for flag in ("constant", "rare_values", *["ite_bias"] * (not np.any(found[name].error))):
            found[name] = with_flag(found[name], flag, False)
    return {name: found[name] for name in quantities.asked}


def _is_fixed(quantities: Quantities, name: str) -> bool:
    """Whether the model's sector leaves it one value: so it does N, its multiples and its susceptibility."""
    theory, asked = quantities.theory, quantities.asked[name]
    if theory.sector is None or isinstance(asked, tuple):
        return False
    terms = quantities.operators[quantities.fluctuations[name].operator] if isinstance(asked, str) else asked
    logical = PauliSum.of(
        zip(terms.coefficients, theory.gauge.clifford.to_logical(terms.strings), strict=True)
    )
    return theory.sector.fixes({string: c for c, string in logical.terms()})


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
