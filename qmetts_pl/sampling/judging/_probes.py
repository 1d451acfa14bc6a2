"""The diagnosis of a large model, from the noiseless values of its visited states and of a few more.

The probes are exact METTS, evolved classically. They take no shots, and never call the run's method.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...ite import Evolution, compare_with_exact, exact_metts
from ...models import BASES, BasisState
from ...stabilizer import Pauli
from ...states import collapse, expectations
from ..planning import Plan
from ._findings import Findings

#: A shorter run is flagged as too short, and shows too little of its range to be compared with a probe.
_FEWEST_SAMPLES = 50
#: The walk that continues a run, and the share of it that must leave the run's range. A healthy run leaves
#: its own range too, but seldom and briefly.
_WALK_STEPS, _ESCAPED_SHARE = 24, 1 / 3
#: The share of a run's values that its range leaves out on either side.
_TAIL = 0.01
#: Each fresh start falls into the lowest sector about every other time.
_RESTARTS = 6
#: On an operator's scale, a smaller difference may be one of truncation.
_RESOLUTION = 1e-4
#: The column of K, which follows those of the observables and of N.
_K = -1


class Expectations(NamedTuple):
    """Of the watched operators in one exact METTS, and how much larger they are in the method's state."""

    exact: Floats
    shifts: Floats


class _Watched(NamedTuple):
    """Operators as columns of weights on logical strings: the observables in `names`, then N and K."""

    names: list[str]
    strings: list[Pauli]
    weights: Floats

    @classmethod
    def of(cls, plan: Plan) -> _Watched:
        task, operators = plan.task, plan.quantities.operators
        # After an evolution in real time, an operator's value is not that of the METTS.
        names = [] if any(plan.evolutions) else [name for name in plan.settings.names if name in operators]
        sums = [
            *(operators[name].terms() for name in names),
            [] if task.theory.number is None else task.theory.number.terms(),
            list(zip(task.coefficients, task.structure.terms, strict=True)),
        ]
        strings = dict.fromkeys(string for _, string in chain(*sums) if string.support)
        rows = {string: row for row, string in enumerate(strings)}
        weights = np.zeros((len(rows), len(sums)))
        for column, terms in enumerate(sums):
            for coefficient, string in terms:
                if string in rows:
                    weights[rows[string], column] = coefficient
        return cls(names, task.gauge.clifford.to_logical(list(rows)), weights)


def watch(plan: Plan, evolution: Evolution) -> Expectations:
    watched = _Watched.of(plan)
    if not evolution.infidelity and not _may_stick(plan):
        return Expectations(np.zeros(0), np.zeros(watched.weights.shape[1]))
    both = compare_with_exact(evolution, watched.strings)
    return Expectations(both.exact @ watched.weights, (both.fitted - both.exact) @ watched.weights)


def diagnose_by_probes(
    plan: Plan,
    errors: Mapping[str, float],
    counts: Mapping[BasisState, int],
    known: Mapping[BasisState, Expectations],
    last: BasisState,
) -> Findings:
    """`counts` are the visits to each state, and `last` is where one of the chains ended."""
    watched, visits = _Watched.of(plan), np.array(list(counts.values()))
    biases = np.average([known[state].shifts for state in counts], 0, visits)
    stuck = []
    if _may_stick(plan) and visits.sum() >= _FEWEST_SAMPLES:
        values = np.repeat([known[state].exact for state in counts], visits, axis=0)
        bases = np.repeat([state.basis for state in counts], visits)
        run = {basis: values[bases == basis] for basis in plan.bases if basis in bases}
        if run and len(missed := _missed_states(plan, watched, run, last)):
            offsets = dict(zip(watched.names, abs(missed.mean(0) - values.mean(0)), strict=False))
            stuck = [name for name, error in errors.items() if offsets.get(name, np.inf) > error]
    return Findings(biases=dict(zip(watched.names, biases, strict=False)), bias_covers="states", stuck=stuck)


def _may_stick(plan: Plan) -> bool:
    return len(plan.bases) == 1 or not plan.task.theory.mixes_in_two_bases


def _missed_states(plan: Plan, watched: _Watched, run: Mapping[str, Floats], last: BasisState) -> Floats:
    """The values of probes which show that the run missed a part of the ensemble, as rows.

    A collapse in any basis keeps the ensemble. So a walk through all three bases from the end of a healthy
    run stays within its range. And a fresh start is hotter than the run, so it should find no lower ⟨K⟩.
    """
    rng, qubits = np.random.default_rng([plan.seed, 0, 0, 2]), plan.task.gauge.logical_qubits
    resolution = _RESOLUTION * abs(watched.weights).sum(0)

    def walk(state: BasisState, steps: int) -> Iterator[tuple[str, Floats]]:
        for _ in range(steps):
            metts = exact_metts(plan.task, plan.traits, state)
            if state.basis in run:
                yield state.basis, expectations(metts, watched.strings) @ watched.weights
            state = collapse(metts, BASES[(BASES.index(state.basis) + 1) % len(BASES)], rng)

    if len(plan.bases) < len(BASES):
        values, sides = _compare(list(walk(last, _WALK_STEPS)), run, _TAIL, resolution)
        if (escaped := abs(sides).mean(0) >= _ESCAPED_SHARE).any():
            return values[sides[:, escaped].any(1)]
    starts = [BasisState("y", bits) for bits in rng.integers(2, size=(_RESTARTS, qubits)).tolist()]
    values, sides = _compare(
        [step for start in starts for step in walk(start, len(BASES))], run, 0, resolution
    )
    return values[sides[:, _K] < 0]


def _compare(
    probes: Sequence[tuple[str, Floats]], run: Mapping[str, Floats], tail: float, resolution: Floats
) -> tuple[Floats, Floats]:
    """The probes' values, and for each a -1 or 1 if it is far below or above the run's in the same basis."""
    limits = {}
    for basis, seen in run.items():
        low, high = np.quantile(seen, [tail, 1 - tail], axis=0)
        margin = (high - low) / 2 + resolution
        limits[basis] = low - margin, high + margin
    sides = [np.sign(values - np.clip(values, *limits[basis])) for basis, values in probes]
    return np.array([values for _, values in probes]), np.array(sides)
