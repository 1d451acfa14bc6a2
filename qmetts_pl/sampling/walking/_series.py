"""The observables' series, filled from the stacks of their shots."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ...bases import Settings
from ...circuits import EXPECTED, Outcomes, Verdict
from ._chains import Chains


class Gap(NamedTuple):
    """Shots of one state and setting that are lacking, from `first_sample` on."""

    first_sample: int
    state: int
    setting: int
    shots: int


class _Stack:
    """The unused shots of one state and setting, oldest first, and how many visits they have served."""

    def __init__(self) -> None:
        self.shots = Outcomes.all_kept(np.zeros((0, 0), np.uint8))
        self.kept = self.served = 0

    def push(self, more: Outcomes) -> None:
        self.kept += int(more.kept.sum())
        if len(self.shots):
            values = np.concatenate([self.shots.values, more.values])
            more = Outcomes(values, np.concatenate([self.shots.verdicts, more.verdicts]))
        self.shots = more

    def pop(self, count: int) -> Outcomes:
        """The next `count` shots that are kept, and the rejected ones that came before them."""
        values, verdicts = self.shots.values, self.shots.verdicts
        end = int(np.flatnonzero(self.shots.kept)[count - 1]) + 1
        self.shots, self.kept = Outcomes(values[end:].copy(), verdicts[end:].copy()), self.kept - count
        return Outcomes(values[:end], verdicts[:end])


class Series:
    """Each visit to a state takes the next `shots` of each of that state's stacks."""

    def __init__(self, settings: Settings, chains: Chains, shots: int) -> None:
        samples = (chains.total - chains.burn_in) // chains.stride
        self.values = np.repeat(np.asarray(settings.constants)[:, None], samples, axis=1)
        #: The expected rejections among each sample's shots.
        self.redraws = np.zeros(samples, int)
        #: The verdicts of the shots that were taken off the stacks.
        self.tally = np.zeros(len(Verdict), int)
        self._settings, self._chains, self._shots = settings, chains, shots
        self._stacks: defaultdict[tuple[int, int], _Stack] = defaultdict(_Stack)
        #: The sum of each string's values over the shots used, by setting.
        self._totals = [np.zeros(len(group)) for group in settings.groups]
        self._squares = np.zeros((len(settings.groups), len(settings.names)))
        self._counts = np.zeros(len(settings.groups))

    @property
    def used(self) -> int:
        return int(self.tally[Verdict.KEPT])

    def push(self, state: int, setting: int, outcomes: Outcomes) -> None:
        self._stacks[state, setting].push(outcomes)
        self.fill(state)

    def fill(self, state: int) -> None:
        """Serve the visits that are waiting, as far as the stacks reach."""
        samples = self._chains.samples_at[state]
        for setting in range(len(self._settings.groups)):
            stack = self._stacks[state, setting]
            if visits := min(len(samples) - stack.served, stack.kept // self._shots):
                taken = stack.pop(visits * self._shots)
                signs = 1 - 2.0 * taken.values[taken.kept]
                self._totals[setting] += signs.sum(0)
                values = self._settings.values(setting, signs).reshape(visits, self._shots, -1)
                served = samples[stack.served : stack.served + visits]
                self.values[:, served] += values.mean(1).T
                if len(taken) > len(signs):
                    owners = np.cumsum(taken.kept)[np.isin(taken.verdicts, EXPECTED)] // self._shots
                    self.redraws[served] += np.bincount(owners, minlength=visits)
                if self._shots > 1:
                    self._squares[setting] += values.var(1, ddof=1).sum(0)
                self._counts[setting] += visits
                stack.served += visits
                self.tally += taken.tally()

    def lacking(self, state: int, setting: int, visits: int) -> int:
        """The shots still to draw, for this many visits to the state in all."""
        stack = self._stacks[state, setting]
        return max((visits - stack.served) * self._shots - stack.kept, 0)

    def gaps(self, samples: int) -> Iterator[Gap]:
        """What the first `samples` samples still lack."""
        for state, visited in enumerate(self._chains.samples_at):
            visits = bisect_left(visited, samples)
            for setting in range(len(self._settings.groups) if visits else 0):
                if lacking := self.lacking(state, setting, visits):
                    yield Gap(visited[self._stacks[state, setting].served], state, setting, lacking)

    def string_means(self, setting: int) -> Floats:
        return self._totals[setting] / max(self._counts[setting] * self._shots, 1)

    def var_shot(self) -> Floats | None:
        """σ_shot² of each observable, which one shot per setting cannot show."""
        return (self._squares / self._counts[:, None]).sum(0) if self._shots > 1 else None
