"""From the shots that are wanted to the jobs of one submission."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._arrays import Integers
from ..compiling import DeviceLimits, JobShape, Program

#: The rows of one batch are in memory all at once.
_BATCH_SHOTS = 1 << 18
#: Equal shots may exceed the wanted ones by this factor, to keep the number of circuits down.
_PADDING = 1.1
#: A job has a minimum charge, so one more job must save this many shots.
_SHOTS_PER_JOB = 2000
#: Under a cap, a batch may be padded by more than `_PADDING` only while it takes this share of what is left.
_SHARE_OF_CAP = 1 / 4


class Share(NamedTuple):
    """Shots of one circuit that go to one request. `position` numbers the shares of a submission."""

    position: int
    request: int
    shots: int


#: A job's circuits, each as the shares that its shots are cut into.
Job: TypeAlias = list[list[Share]]


def pack(
    wanted: Sequence[int],
    limits: DeviceLimits,
    free: float,
    shape: JobShape,
    program: Callable[[int], Program],
) -> list[Job]:
    """One submission within `free` shots. Earlier requests come first, and are compiled only where needed."""
    least = limits.min_shots or 1
    room = int(min(free, limits.max_batch_shots or max(_BATCH_SHOTS, least)))
    most = min(limits.max_shots or room, room)
    if most < least:
        return []
    admit = _Admission(limits, program)
    if shape is JobShape.DISTINCT_CIRCUITS:
        circuits = _distinct(wanted, least, most, room, admit)
        return _by_shots(circuits, least, min(room, _SHARE_OF_CAP * free))
    if limits.equal_shots:
        least = most = _equal_shots(np.array(wanted), least, most, limits.max_circuits or room)
    batch = [[Share(n, *piece)] for n, piece in enumerate(_pieces(wanted, least, most, room, admit))]
    return [[circuit] for circuit in batch] if shape is JobShape.PER_CIRCUIT or not batch else [batch]


def most_shots(wanted: Sequence[int], limits: DeviceLimits) -> int:
    """The most shots that packing these requests can come to near a cap, over any number of batches."""
    least = limits.min_shots or 1
    if limits.equal_shots:
        return int(_PADDING * sum(-(-shots // least) * least for shots in wanted))
    # A request that is split may end in a circuit that is padded to the minimum.
    split = limits.max_shots or math.inf
    return sum(max(shots, least) + (least - 1) * (shots > split) for shots in wanted)


def require_length(program: Program, limits: DeviceLimits) -> None:
    most = min(limits.max_gates or math.inf, limits.max_batch_gates or math.inf)
    if program.gates > most:
        raise ValueError(
            f"A circuit has {program.gates:,} gates, and the device takes at most {most:,}. Try "
            "BrickworkQITE, circuits='tapered' or a larger tol. If the limit is wrong, give yours in limits=."
        )


class _Admission:
    """Counts a batch's circuits and gates."""

    def __init__(self, limits: DeviceLimits, program: Callable[[int], Program]) -> None:
        self.program, self._limits = program, limits
        self._circuits, self._gates = limits.max_circuits or math.inf, limits.max_batch_gates or math.inf

    def __call__(self, request: int) -> bool:
        """Whether one more circuit of this request fits."""
        self._circuits -= 1
        if self._circuits >= 0 and (self._limits.max_gates or self._limits.max_batch_gates):
            require_length(program := self.program(request), self._limits)
            self._gates -= program.gates
        return min(self._circuits, self._gates) >= 0


def _pieces(
    wanted: Sequence[int], least: int, most: int, room: int, admit: _Admission
) -> Iterator[tuple[int, int]]:
    """(request, shots) for each circuit. A request's circuit is repeated as often as it needs."""
    for request, left in enumerate(wanted):
        while left > 0:
            shots = max(least, min(left, most, room))
            if shots > room or not admit(request):
                return
            yield request, shots
            left, room = left - shots, room - shots


def _equal_shots(wanted: Integers, least: int, most: int, circuits: int) -> int:
    """The most shots per circuit that waste little on the requests that then fit into the batch."""
    sizes = np.unique(np.geomspace(least, np.clip(wanted.max(), least, most), 64).round().astype(int))
    for size in sizes[::-1].tolist():
        repeats = np.diff(np.minimum(np.cumsum(-(-wanted // size)), circuits), prepend=0)
        useful = np.minimum(wanted, repeats * size)
        if repeats.sum() * size <= _PADDING * (-(-useful // least) * least).sum():
            return int(size)
    return least


def _distinct(
    wanted: Sequence[int], least: int, most: int, room: int, admit: _Admission
) -> list[list[tuple[int, int]]]:
    """Each different circuit, with the (request, shots) that it serves. Shots beyond `most` have to wait."""
    circuits: dict[Hashable, list[tuple[int, int]]] = {}
    left = max(int(room / _PADDING), least)
    for request, shots in enumerate(wanted):
        identity = admit.program(request).identity
        if identity not in circuits and (left < least or not admit(request)):
            break
        before = sum(taken for _, taken in circuits.get(identity, ()))
        paid = max(before, least) if before else 0
        if (shots := min(shots, most - before, left + paid - before)) > 0:
            circuits.setdefault(identity, []).append((request, shots))
            left -= max(before + shots, least) - paid
    return list(circuits.values())


def _by_shots(circuits: list[list[tuple[int, int]]], least: int, generous: float) -> list[Job]:
    """Few jobs, in each of which every circuit is padded to the shots of the neediest."""
    totals = np.array([sum(shots for _, shots in circuit) for circuit in circuits])
    needs, charge = np.maximum(totals, least), _SHOTS_PER_JOB
    while (padded := _round_up(needs, charge)).sum() > max(_PADDING * needs.sum(), generous):
        charge //= 2
    jobs: dict[int, Job] = {}
    positions = count()
    for ((request, shots), *others), total, level in zip(circuits, totals, padded.tolist(), strict=True):
        shares = [(request, shots + level - int(total)), *others]
        jobs.setdefault(level, []).append([Share(next(positions), *share) for share in shares])
    return list(jobs.values())


def _round_up(needs: Integers, charge: int) -> Integers:
    """Round up to the levels that give the fewest shots, if each level also costs `charge` shots.

    By dynamic programming over the sorted needs: `best[n]` is the cost of serving the n smallest.
    """
    sizes, counts = np.unique(needs, return_counts=True)
    below = np.concatenate([[0], counts.cumsum()])
    best, starts = np.zeros(len(below)), np.zeros(len(below), int)
    for end, size in enumerate(sizes, start=1):
        costs = best[:end] + (below[end] - below[:end]) * size + charge
        best[end], starts[end] = costs.min(), costs.argmin()
    levels, end = sizes.copy(), len(sizes)
    while end:
        levels[starts[end] : end] = sizes[end - 1]
        end = starts[end]
    return levels[np.searchsorted(sizes, needs)]
