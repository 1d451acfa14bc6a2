"""The share of a circuit's shots that is kept, and so how many to ask for."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ..._arrays import Integers
from ...circuits import ERRORS, Verdict
from ..planning import Odds

#: Requests grow with the share of shots that noise spoils, but by no more than this factor.
_MOST_REDRAWS_PER_ERROR = 10
#: A request for shots that are expected to fail has this margin, in standard deviations, and this bound.
_MARGIN, _MOST_SHOTS = 2.0, 10**6
#: A state that no chain waits at may never be needed. It is taken to pass at least this share as often as
#: the others, or the rarest states would take nearly all the shots.
_LEAST_WHEN_AHEAD = 1 / 8


def _blank() -> Integers:
    return np.zeros(len(Verdict), int)


class Yields:
    """Tallies of every shot drawn, used or not. A readout is a setting's number, or None for the collapse."""

    def __init__(self, *, settings_are_checked: bool) -> None:
        self._settings_are_checked = settings_are_checked
        self._by_state: defaultdict[int, Integers] = defaultdict(_blank)
        self._by_readout: defaultdict[int | None, Integers] = defaultdict(_blank)
        self._errors_in_a_row: Counter[tuple[int, int | None]] = Counter()

    def kept(self, readout: int | None) -> int:
        return int(self._by_readout[readout][Verdict.KEPT])

    def add(self, state: int, readout: int | None, tally: Integers) -> None:
        self._by_readout[readout] += tally
        self._by_state[state] += tally
        if _sound(tally):
            del self._errors_in_a_row[state, readout]
        elif errors := int(tally[ERRORS].sum()):
            self._errors_in_a_row[state, readout] += errors

    def forget_errors(self) -> None:
        self._errors_in_a_row.clear()

    def errors_in_a_row(self) -> Iterator[tuple[int, int | None, int]]:
        """For each state and readout whose latest shots were all spoilt by noise, their number."""
        return ((state, readout, count) for (state, readout), count in self._errors_in_a_row.items())

    def failures_without_success(self, state: int) -> int:
        tally = self._by_state[state]
        return 0 if tally[Verdict.KEPT] else int(tally.sum())

    def allow_for_redraws(self, shots: int, state: int, own: Odds, usual: Odds | None) -> int:
        """`own` is what the state is expected to yield. `usual` is given if it is only drawn for ahead."""
        tally = self._by_state[state]
        success = updated(own.success, int(tally.sum() - tally[Verdict.ANCILLA]), int(tally.sum()))
        share = success * updated(own.acceptance, int(tally[Verdict.KEPT]), _sound(tally))
        if usual is not None:
            share = max(share, _LEAST_WHEN_AHEAD * usual.success * usual.acceptance)
        spare = _MARGIN * math.sqrt(shots * (1 - share)) * (usual is None)
        return max(shots, round(min((shots + spare) / share, _MOST_SHOTS)))

    def allow_for_errors(self, shots: int, readout: int | None) -> int:
        """A setting that has no shots yet is taken to fail as often as the collapses."""
        tally = self._by_readout[readout]
        if self._settings_are_checked and not _sound(tally):
            tally = self._by_readout[None]
        if not (errors := int(tally[ERRORS].sum())):
            return shots
        share = max(1 - errors / (errors + _sound(tally)), 1 / _MOST_REDRAWS_PER_ERROR)
        return math.ceil((shots + math.sqrt(shots * (1 - share))) / share)


def updated(chance: float, passed: int, tried: int) -> float:
    """An expected chance counts as the tries that it takes to pass once."""
    return (passed + 1) / (tried + 1 / max(chance, 1e-30))


def _sound(tally: Integers) -> int:
    """The shots that passed the checks for noise."""
    return int(tally[Verdict.KEPT] + tally[Verdict.SECTOR])
