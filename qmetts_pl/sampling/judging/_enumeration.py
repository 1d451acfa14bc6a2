"""The diagnosis of a model so small that every exact METTS, and so the transition matrix, is at hand."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._arrays import Amplitudes, Floats
from ...models import BasisState
from ...states import Action, Operator
from ...statistics import ROUNDING, ObservedChain, shares_after, transition_matrix
from ..planning import Plan
from ._findings import Findings

#: A mode counts as frozen if it outlasts this share of a chain. Faster ones show in the series, and in its τ.
_FROZEN_SHARE = 1 / 16
#: Even a short chain is followed for this many steps, in which a healthy one forgets its start.
_FEWEST_STEPS = 64


def diagnose_by_enumeration(
    plan: Plan,
    errors: Mapping[str, float],
    counts: Mapping[BasisState, int],
    fitted: Mapping[BasisState, Amplitudes],
) -> Findings:
    """`counts` are the visits to each state, and `fitted` the method's states, if it knows them.

    The exact chain is run on from the visited states. A healthy one soon reaches the thermal averages from
    anywhere, also from where a device's noise has put it. What then remains is the error of being stuck.
    """
    ensembles = [plan.task.for_basis(basis).dense.ensemble(basis) for basis in plan.bases]
    period, length = len(plan.bases), sum(counts.values()) // plan.chains
    states = np.concatenate([ensemble.states for ensemble in ensembles])
    visits, made = np.zeros(len(states)), states.astype(complex)
    # An initial state may belong to none of the bases.
    for state in (state for state in counts if state.basis in plan.bases):
        row = plan.bases.index(state.basis) * plan.task.gauge.dimension + state.index
        visits[row], made[row] = counts[state], fitted.get(state, states[row])
    if not (samples := visits.sum()):
        return Findings()
    transition = _transitions(states, plan.bases)
    later = shares_after(
        transition, period, visits / samples, max(int(_FROZEN_SHARE * length), _FEWEST_STEPS)
    )
    excess = later - np.concatenate([ensemble.weights for ensemble in ensembles]) / period
    if any(plan.evolutions):
        # The operators are measured after an evolution, so only the states' own shares can be judged.
        return Findings(stuck=plan.settings.names if abs(excess).sum() / 2 > samples**-0.5 else ())
    names, horizon = plan.settings.names, max(length, _FEWEST_STEPS)
    values, variances = _moments(plan, np.concatenate([states, made]))
    exact_values, made_values = np.split(values, 2)
    # Each squaring of the transition matrix doubles its rounding.
    offsets = abs(excess @ exact_values) - ROUNDING * horizon * abs(exact_values).max(0)
    stuck = [name for name, offset in zip(names, offsets, strict=True) if offset > errors[name] + ROUNDING]
    if not fitted:
        return Findings(stuck=stuck)
    chain = ObservedChain(_transitions(made, plan.bases), made_values, horizon)
    biases = chain.shift_from(ObservedChain(transition, exact_values, horizon), visits, period)
    shot_noise = visits / samples @ variances[len(states) :] / (plan.shots or np.inf)
    expected = np.sqrt((chain.step_variances(visits / samples) + shot_noise) / samples)
    return Findings(
        biases=dict(zip(names, biases, strict=True)),
        bias_covers="states and visits",
        stuck=stuck,
        expected_errors={
            n: e for n, e in zip(names, expected, strict=True) if n not in plan.quantities.squares
        },
    )


def _transitions(states: Amplitudes, bases: str) -> Floats:
    return np.asarray(transition_matrix(np.split(states, len(bases)), bases))


def _moments(plan: Plan, states: Amplitudes) -> tuple[Floats, Floats]:
    """In each state, each observable's mean up to a constant, and σ_shot² unless it is a square."""
    gauge, settings, columns = plan.task.gauge, plan.settings, np.ascontiguousarray(states.T)
    means, variances = np.zeros((2, len(states), len(settings.names)))
    for group, weights in zip(settings.groups, settings.weights, strict=True):
        strings = Action.of(gauge.clifford.to_logical(group))
        for n in np.flatnonzero(weights.any(0)).tolist():
            images = Operator.of(strings, weights[:, n], gauge.dimension).sparse() @ columns
            mean = (columns.conj() * images).real.sum(0)
            means[:, n] += mean
            variances[:, n] += (abs(images - mean * columns) ** 2).sum(0)
    for n, name in enumerate(settings.names):
        if name in plan.quantities.squares:
            terms = plan.quantities.operators[plan.quantities.squares[name]]
            strings = Action.of(gauge.clifford.to_logical(terms.strings))
            images = Operator.of(strings, terms.coefficients, gauge.dimension).sparse() @ columns
            means[:, n] = (abs(images) ** 2).sum(0)
    return means, variances
