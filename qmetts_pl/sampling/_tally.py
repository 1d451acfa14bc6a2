"""The observables' series, filled from the stacks of their shots."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._arrays import Array
from ..bases import Settings
from ._walk import Walk


class _Stack:
    """The unused shots of one state and setting, oldest first, and how many visits they have served."""

    def __init__(self) -> None:
        self.rows: Array = np.zeros((0, 0), np.uint8)
        self.stock = self.served = 0

    def push(self, rows: Array) -> None:
        self.rows = np.concatenate([self.rows, rows]) if len(self.rows) else rows
        self.stock += int(np.count_nonzero(rows[:, -1] == 0))

    def pop(self, count: int) -> tuple[Array, int]:
        """The next physical shots, and how many others came before them."""
        kept = np.flatnonzero(self.rows[:, -1] == 0)[:count]
        end = int(kept[-1]) + 1
        rows, self.rows, self.stock = self.rows[kept, :-1], self.rows[end:].copy(), self.stock - count
        return rows, end - count


class Tally:
    """Each visit to a state takes the next `shots` of each of that state's stacks."""

    def __init__(self, settings: Settings, walk: Walk, shots: int) -> None:
        self.series = np.repeat(settings.constants[:, None], walk.total - walk.burn_in, axis=1)
        self.used = self.discarded = 0
        self._settings, self._walk, self._shots = settings, walk, shots
        self._stacks: defaultdict[tuple[int, int], _Stack] = defaultdict(_Stack)
        self._squares = np.zeros((len(settings.groups), len(settings.names)))
        self._counts = np.zeros(len(settings.groups))

    def push(self, state: int, setting: int, rows: Array) -> None:
        self._stacks[state, setting].push(rows)
        self.settle(state)

    def settle(self, state: int) -> None:
        """Serve the visits that are waiting, as far as the stacks reach."""
        samples = self._walk.samples_at[state]
        for setting, weights in enumerate(self._settings.weights):
            stack = self._stacks[state, setting]
            if visits := min(len(samples) - stack.served, stack.stock // self._shots):
                rows, discarded = stack.pop(visits * self._shots)
                values = ((1 - 2.0 * rows) @ weights).reshape(visits, self._shots, -1)
                self.series[:, samples[stack.served : stack.served + visits]] += values.mean(1).T
                if self._shots > 1:
                    self._squares[setting] += values.var(1, ddof=1).sum(0)
                    self._counts[setting] += visits
                stack.served += visits
                self.used, self.discarded = self.used + len(rows), self.discarded + discarded

    def lacking(self, state: int, setting: int, visits: int) -> int:
        """The shots still to buy, for this many visits to the state in all."""
        stack = self._stacks[state, setting]
        return max((visits - stack.served) * self._shots - stack.stock, 0)

    def debts(self, samples: int) -> Iterator[tuple[int, int, int, int]]:
        """(first sample waiting, state, setting, shots lacking), for the first `samples` samples."""
        for state, visited in enumerate(self._walk.samples_at):
            visits = bisect_left(visited, samples)
            for setting in range(len(self._settings.groups) if visits else 0):
                if lacking := self.lacking(state, setting, visits):
                    yield visited[self._stacks[state, setting].served], state, setting, lacking

    def var_shot(self) -> Array | None:
        """σ_shot² of each observable, which one shot per setting cannot show."""
        return (self._squares / self._counts[:, None]).sum(0) if self._shots > 1 else None
