"""The search for parts of a large model's ensemble that a run has missed.

The probes are exact METTS, evolved classically. They take no shots, and never call the run's method. Each
walk begins far from the run, and ends as soon as it looks like the run, which a healthy one does in a step or
two. One that settles elsewhere shows a trap.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats
from ...models import BasisState
from ...states import LogicalState, expectations
from ...statistics import Estimate
from ..planning import Plan
from ._exact_chain import ExactChain
from ._findings import Findings
from ._noiseless import Watched
from ._visits import Visits

#: A shorter run is flagged as too short, and shows too little of its range to be compared with a probe.
_FEWEST_SAMPLES = 50
#: The range is taken from at most this many samples, and leaves out this share of them on either side.
_MOST_SAMPLES, _TAIL = 2000, 0.02
#: Until a trap shows, no walk begins after this many steps, or after this share of the samples if that is
#: more. A built-in model has few kinds of traps, which the first starts find.
_STEPS, _STEPS_WHEN_BUILT_IN, _SHARE = 64, 16, 1 / 20
#: A walk has settled once it has stayed outside the run's range for this many steps, and the second half of
#: them has kept this share of the distance. It gets three times as many.
_SETTLED, _KEPT_DISTANCE = 8, 0.7
#: The entropy that another part of the ensemble may have beyond the run's, for each qubit.
_ENTROPY = math.log(2) / 2
#: A smaller difference in one string may be one of rounding or, in a matrix product, of truncation.
_ROUNDING, _TRUNCATION = 1e-6, 1e-3
#: The excitations to try in each basis. A METTS counts as a level if this share of it is excited.
_EXCITATIONS, _EXCITED_SHARE = 2, 0.8
#: The column of K, which is the last.
_K = -1


def diagnose_by_probes(
    plan: Plan, estimates: Mapping[str, Estimate], visits: Visits, noisy: bool
) -> Findings:
    latest = {visits.states[position].basis: visits.states[position] for position in visits.path[-3:]}
    seen = [state for basis, state in latest.items() if basis in plan.bases]
    if len(visits.path) < _FEWEST_SAMPLES or visits.qualities[0].strings is None or not seen:
        return Findings()
    search = _Search(plan, np.array([estimates[name].error for name in plan.settings.names]), visits)
    if noisy:
        search.widen(seen[-1])
    most = max(
        _STEPS_WHEN_BUILT_IN if plan.task.theory.mixes_in_two_bases else _STEPS, _SHARE * len(visits.path)
    )
    for start in search.chain.far_from(seen, search.rng):
        # Where there is one trap there may be more, which move other observables.
        if (search.steps < most or search.settled) and not search.stuck.all():
            search.follow(start)
    if search.rare_states_matter:
        for state in seen * _EXCITATIONS:
            search.look_at(next(search.chain.walk(search.chain.next_to(state, search.rng), search.rng))[1])
    names = np.array(plan.settings.names, object)
    stuck = search.stuck if search.stuck.any() else search.perhaps_stuck
    return Findings(flags={"stuck": list(names[stuck]), "rare_values": list(names[search.rare & ~stuck])})


class _Search:
    """A state is seen as a row: its watched strings, and then its watched operators."""

    def __init__(self, plan: Plan, errors: Floats, visits: Visits) -> None:
        self.chain, self.rng, self.steps = ExactChain(plan), np.random.default_rng([plan.seed, 0, 0, 2]), 0
        #: For each name: whether a trap moves it, whether one may, and whether an unseen level does.
        self.stuck, self.perhaps_stuck, self.rare = np.zeros((3, len(errors)), bool)
        #: Whether any walk has settled outside the run's range.
        self.settled = False
        self._plan, self._errors, self._watched = plan, errors, Watched.of(plan)
        self._beta, weights = float(plan.task.beta), self._watched.weights
        self._names = slice(len(weights), len(weights) + len(errors))
        strings = np.array([quality.strings for quality in visits.qualities])
        path = self.rng.permutation(visits.path)[:_MOST_SAMPLES]
        rows = self._rows(strings[path].astype(float))
        self._mean, self._spread = rows.mean(0), self._beta * rows[:, _K].std()
        self._highest = (strings @ weights[:, _K]).max()
        resolution = _ROUNDING if plan.traits.matrix_product is None else _TRUNCATION
        self._resolution = resolution * np.concatenate([np.ones(len(weights)), abs(weights).sum(0)])
        bases = visits.bases[path]
        self._ranges = {
            basis: np.quantile(rows[bases == basis], [_TAIL, 1 - _TAIL], axis=0)
            for basis in plan.bases
            if basis in bases
        }
        # A state that never came up has a weight below about 3 / samples, and shifts a few strings by 2.
        reach = 12 * abs(weights[:, : len(errors)]).max(0, initial=0) / len(visits.path)
        cold = self._spread < 1 and not any(plan.evolutions)
        self.rare_states_matter = cold and bool(((errors > 0) & (errors < reach)).any())

    def widen(self, last: BasisState) -> None:
        """Noise keeps a run warmer than the probes. So its range takes in where it goes without noise."""
        self.rare_states_matter = False
        for _, metts in islice(self.chain.walk(last, self.rng), _SETTLED):
            row = self.look_at(metts)
            for limits in self._ranges.values():
                limits[:] = np.minimum(limits[0], row), np.maximum(limits[1], row)

    def follow(self, start: BasisState) -> None:
        rows: list[Floats] = []
        before, streaks = np.zeros((2, len(self._mean)))
        for state, metts in islice(self.chain.walk(start, self.rng), 3 * _SETTLED):
            row = self.look_at(metts)
            if state.basis not in self._ranges:
                continue
            rows.append(row)
            low, high = self._ranges[state.basis]
            margin = (high - low) / 2 + self._resolution
            sides = np.sign(row - np.clip(row, low - margin, high + margin))
            before, streaks = sides, np.where(sides == before, streaks + 1, 1) * abs(sides)
            if streaks.max(initial=0) < (1 if len(rows) < 3 else 2):
                return
            if streaks.max() >= _SETTLED and self._judge(np.array(rows[-_SETTLED:]) - self._mean, streaks):
                return

    def look_at(self, metts: LogicalState) -> Floats:
        row = self._rows(expectations(metts, self._watched.strings))
        self.steps += 1
        if self.rare_states_matter and row[_K] > self._highest + self._resolution[_K]:
            self._weigh_level(metts, row)
        return row

    def _rows(self, strings: Floats) -> Floats:
        return np.concatenate([strings, strings @ self._watched.weights], axis=-1)

    def _judge(self, offsets: Floats, streaks: Floats) -> bool:
        """Whether the walk is over, from its latest offsets and each column's steps outside the range.

        A trap that lies higher in K has a smaller weight, and may not matter. It may also have more entropy,
        or hold domain walls that hide a trap as deep as the run's. That counts only if the walk stays longer.
        """
        early, late = (half.mean(0) for half in np.split(offsets, 2))
        settled = (streaks >= _SETTLED) & (abs(late) >= _KEPT_DISTANCE * abs(early))
        if not settled.any():
            return False
        self.settled = True
        shifts, log_weight = self._shifts(late, settled), self._spread - self._beta * late[_K]
        entropy = _ENTROPY * self._plan.task.gauge.logical_qubits
        sure, possible = (shifts * math.exp(min(log_weight + s, 0)) > self._errors for s in (0, entropy))
        self.stuck |= sure
        if streaks[settled].max() >= 2 * _SETTLED:
            self.perhaps_stuck |= possible
            return True
        return bool(sure.any() or not possible.any())

    def _shifts(self, offsets: Floats, settled: NDArray[np.bool_]) -> Floats:
        """How far each name lies from the run's mean. Its strings that have not left only add noise."""
        weights = self._watched.weights[:, : len(self._errors)]
        if any(self._plan.evolutions):
            # After an evolution in real time, an operator's value is not that of the METTS.
            return np.full(len(self._errors), abs(offsets[settled]).max())
        by_strings = (offsets * settled)[: len(weights)] @ weights
        whole = settled[self._names] | settled[self._names.stop :].any()
        shifts = abs(np.where(whole, offsets[self._names], by_strings))
        return shifts * (shifts > self._resolution[self._names])

    def _weigh_level(self, metts: LogicalState, row: Floats) -> None:
        """In a run that hardly leaves the ground state, a level ΔK above it has the weight exp(-β ΔK)."""
        offsets = row - self._mean
        moved = abs(offsets[self._names]) * math.exp(-self._beta * offsets[_K]) > self._errors
        if (moved := moved & (self._errors > 0) & ~self.rare).any():
            # With a share p in one excited level, ΔK² is p times the mean square of K less the run's.
            variance = self._watched.square(metts, _K) - row[_K] ** 2
            if offsets[_K] ** 2 >= _EXCITED_SHARE * (offsets[_K] ** 2 + variance):
                self.rare |= moved
