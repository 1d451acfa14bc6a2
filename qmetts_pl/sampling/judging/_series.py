"""What a run's series show once their shot noise is taken out, which costs no further evolution."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..._arrays import Floats, Integers
from ...statistics import (
    ROUNDING,
    Estimate,
    critical_value,
    drifts,
    estimate,
    remembers_start,
    standard_error,
)
from ..planning import Plan
from ._findings import Findings, understates
from ._visits import Visits

#: The chance of a false alarm from each test, for all of a run's series together.
_CHANCE = 2e-3
#: Fewer steps from one basis to the next say nothing of their spread.
_FEWEST_STEPS = 10


def diagnose_by_series(
    plan: Plan, estimates: Mapping[str, Estimate], visits: Visits, noisy: bool
) -> Findings:
    """Noise in the collapses makes the bases differ, and the chains drift, for a reason of its own."""
    known = [quality.values if quality.exact is None else quality.exact for quality in visits.qualities]
    exact = None if any(values is None for values in known) else np.array(known)
    steps, chance = _steps_by_basis(plan, visits), _CHANCE / len(estimates)
    flags: dict[str, list[str]] = {"too_short": [], "rare_values": []}
    for n, (name, scale) in enumerate(zip(plan.settings.names, plan.settings.scales, strict=True)):
        found = estimates[name]
        series = found.series if found.noiseless_series is None else found.noiseless_series
        if exact is not None and found.noiseless_series is not None:
            series = np.where(np.isnan(exact[visits.path, n]), series, exact[visits.path, n])
        chains, error = visits.chains(series), found.error + ROUNDING * scale
        if (
            remembers_start(chains, plan.burn_in, error, chance)
            or (not noisy and drifts(chains, error, chance))
            or _hides_a_slow_mode(plan, found, chains, scale)
        ):
            flags["too_short"].append(name)
        if found.error and not noisy and _bases_disagree(series, steps, error, chance):
            flags["rare_values"].append(name)
    return Findings(flags=flags)


def _hides_a_slow_mode(plan: Plan, found: Estimate, chains: list[Floats], scale: float) -> bool:
    """Under much shot noise, the sum for τ stops before a weak and slow correlation has faded."""
    if plan.window is not None or not plan.shots or found.device_bias_error is None:
        return False
    expected = math.hypot(estimate(chains, scale=scale).error, found.device_bias_error)
    return understates(found, expected, scale)


def _steps_by_basis(plan: Plan, visits: Visits) -> list[Integers]:
    """For each basis, its samples that another one follows in the same chain."""
    followed = np.ones(len(visits.path), bool)
    followed[np.cumsum(visits.lengths) - 1] = False
    bases = visits.bases[visits.path]
    return [np.flatnonzero(followed & (bases == basis)) for basis in plan.bases]


def _bases_disagree(series: Floats, steps: list[Integers], error: float, chance: float) -> bool:
    """Each basis by itself gives the thermal average, so one that differs has missed some of its states.

    An excitation that one basis holds in a few rare states is spread thinly over all states of another. The
    series then alternates, which makes its error bar small, while its mean is off by part of the difference.
    """
    for samples in steps if len(steps) > 1 else ():
        if len(samples) >= _FEWEST_STEPS:
            changes = series[samples + 1] - series[samples]
            significant = critical_value(chance / len(steps), len(changes)) * standard_error(changes)
            if abs(changes.mean()) > max(significant, len(steps) * error):
                return True
    return False
