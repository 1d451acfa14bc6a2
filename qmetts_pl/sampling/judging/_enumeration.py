"""The diagnosis of a model so small that every exact METTS, and so the transition matrix, is at hand."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._arrays import Floats
from ...statistics import MANY_CHAINS, ROUNDING, Estimate, ObservedChain, shares_after
from ..planning import Plan
from ._exact_chain import ExactChain
from ._findings import Findings, understates
from ._noiseless import moments
from ._visits import Visits

#: A mode counts as frozen if it outlasts this share of a chain. Faster ones show in the series, and in its τ.
_FROZEN_SHARE = 1 / 16
#: Even a short chain is followed for this many steps, in which a healthy one forgets its start.
_FEWEST_STEPS = 64


def diagnose_by_enumeration(plan: Plan, estimates: Mapping[str, Estimate], visited: Visits) -> Findings:
    """The exact chain is run on from the visited states.

    A healthy one soon reaches the thermal averages from anywhere, also from where a device's noise has put
    it. What then remains is the error of being stuck.
    """
    exact, period, length = ExactChain(plan), len(plan.sampled_bases), min(visited.lengths)
    visits, made = np.zeros(len(exact.states)), exact.states.astype(complex)
    for state, quality, count in zip(visited.states, visited.qualities, visited.counts, strict=True):
        if (row := exact.row(state)) is not None:
            visits[row], made[row] = count, made[row] if quality.vector is None else quality.vector
    if not (samples := visits.sum()):
        return Findings()
    transition, names = exact.transitions(exact.states), plan.settings.names
    later = shares_after(
        transition, period, visits / samples, max(int(_FROZEN_SHARE * length), _FEWEST_STEPS)
    )
    if any(plan.evolutions):
        # The operators are measured after an evolution, so only the states' own shares can be judged.
        return Findings(
            flags={"stuck": names if abs(later - exact.weights).sum() / 2 > samples**-0.5 else ()}
        )
    values, variances = moments(plan, np.concatenate([exact.states, made]))
    exact_values, made_values = np.split(values, 2)
    horizon, thermal = max(length, _FEWEST_STEPS), exact.weights @ exact_values

    def moved_by(shares: Floats) -> list[str]:
        # Each squaring of the transition matrix doubles its rounding.
        offsets = abs(shares @ exact_values - thermal) - ROUNDING * (1 + horizon * abs(exact_values).max(0))
        return [name for name, offset in zip(names, offsets, strict=True) if offset > estimates[name].error]

    flags = {"stuck": moved_by(later)}
    if len(visited.lengths) >= MANY_CHAINS and length <= _FEWEST_STEPS:
        flags["too_short"] = moved_by(_expected_shares(exact, transition, length))
    findings = Findings(flags=flags, thermal=dict(zip(names, thermal, strict=True)))
    if not plan.traits.classical:
        return findings
    passed = {state: known.vector for state, known in visited.passed.items() if known.vector is not None}
    chain = ObservedChain(exact.transitions(made, passed), made_values, horizon)
    biases = chain.shift_from(ObservedChain(transition, exact_values, horizon), visits, period)
    shot_noise = visits / samples @ variances[len(made) :] / (plan.shots or np.inf)
    expected = np.sqrt((chain.step_variances(visits / samples) + shot_noise) / samples)
    # A fixed window cuts τ short on purpose.
    flags["rare_values"] = [
        name
        for name, error, scale in zip(names, expected, plan.settings.scales, strict=True)
        if plan.window is None
        and name not in plan.quantities.squares
        and understates(estimates[name], error, scale)
    ]
    return Findings(
        biases=dict(zip(names, biases, strict=True)),
        bias_covers="states and visits",
        flags=flags,
        thermal=findings.thermal,
    )


def _expected_shares(exact: ExactChain, transition: Floats, length: int) -> Floats:
    """The states' shares of the samples, in chains that begin where the run's did."""
    rows = [row for state in exact.plan.starts() if (row := exact.row(state)) is not None]
    if not rows:
        return exact.weights
    shares, total = np.bincount(rows, minlength=len(transition)) / len(rows), np.zeros(len(transition))
    for step in range(exact.plan.burn_in + length):
        total += shares * (step >= exact.plan.burn_in)
        shares = shares @ transition
    return total / length
