"""What a perfect device would show in a state, on average, for each name of a plan's settings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..._arrays import Amplitudes, Array, Floats
from ...circuits import Rotations
from ...stabilizer import Pauli
from ...states import Action, LogicalState, Operator, expectations, second_moment, signs
from ..planning import Plan

_WATCHED: WeakKeyDictionary[Plan, Watched] = WeakKeyDictionary()


class Watched(NamedTuple):
    """Operators as columns of weights on logical strings: one for each name of the settings, then N and K.

    The column of a square is empty. That of an operator after an evolution in real time is the one before it.
    """

    strings: list[Pauli]
    weights: Floats
    constants: Floats
    #: For the column of each A², that of A.
    squares: dict[int, int]

    @classmethod
    def of(cls, plan: Plan) -> Watched:
        if plan not in _WATCHED:
            _WATCHED[plan] = cls._build(plan)
        return _WATCHED[plan]

    @classmethod
    def _build(cls, plan: Plan) -> Watched:
        task, names, operators = plan.task, plan.settings.names, plan.quantities.operators
        sums = [
            *(operators[name].terms() if name in operators else [] for name in names),
            [] if task.theory.number is None else task.theory.number.terms(),
            list(zip(task.coefficients, task.structure.terms, strict=True)),
        ]
        strings = dict.fromkeys(string for _, string in chain(*sums) if string.support)
        rows = {string: row for row, string in enumerate(strings)}
        weights = np.zeros((len(rows), len(sums)))
        for column, terms in enumerate(sums):
            for coefficient, string in terms:
                if string in rows:
                    weights[rows[string], column] += coefficient
        squared = plan.quantities.squares
        squares = {n: names.index(squared[name]) for n, name in enumerate(names) if name in squared}
        logical = task.gauge.clifford.to_logical(list(rows))
        return cls(logical, weights, np.asarray(plan.settings.constants), squares)

    def read(self, state: LogicalState) -> tuple[Floats, Floats]:
        """The expectations of the strings, and those of the settings' names."""
        strings = expectations(state, self.strings)
        values = strings @ self.weights[:, : len(self.constants)] + self.constants
        for column, base in self.squares.items():
            values[column] = self.square(state, base)
        return strings, values

    def square(self, state: LogicalState, column: int) -> float:
        rows = np.flatnonzero(self.weights[:, column])
        return second_moment(state, [self.strings[row] for row in rows], self.weights[rows, column])


def moments(plan: Plan, states: Amplitudes) -> tuple[Floats, Floats]:
    """For vectors as rows: each name's mean, and its σ_shot² unless it is a square."""
    gauge, settings, columns = plan.task.gauge, plan.settings, np.ascontiguousarray(states.T)
    means, variances = np.zeros((2, len(states), len(settings.names)))
    means += settings.constants
    for group, weights, read in zip(settings.groups, settings.weights, _evolved(plan, columns), strict=True):
        strings = Action.of(gauge.clifford.to_logical(group))
        for n in np.flatnonzero(weights.any(0)).tolist():
            images = Operator.of(strings, weights[:, n], gauge.dimension).sparse() @ read
            mean = (read.conj() * images).real.sum(0)
            means[:, n] += mean
            variances[:, n] += (abs(images - mean * read) ** 2).sum(0)
    for n, name in enumerate(settings.names):
        if name in plan.quantities.squares:
            terms = plan.quantities.operators[plan.quantities.squares[name]]
            strings = Action.of(gauge.clifford.to_logical(terms.strings))
            images = Operator.of(strings, terms.coefficients, gauge.dimension).sparse() @ columns
            means[:, n] = (abs(images) ** 2).sum(0)
    return means, variances


def count_rotations(plan: Plan) -> int:
    """Those that `moments` applies to each vector."""
    return sum(len(shared) + len(own) for _, shared, own in _shared_rotations(plan))


_Turns = Sequence[tuple[Pauli, float]]


def _shared_rotations(plan: Plan) -> Iterator[tuple[bool, _Turns, _Turns]]:
    """For each setting: whether it starts afresh, the turns that later ones may build on, and its last ones.

    A later time starts with the steps of an earlier one, so all times cost as many as the last.
    """
    done: _Turns = []
    for rotations in plan.evolutions:
        shared = _turns(rotations[:-1])
        afresh = shared[: len(done)] != done
        yield afresh, shared if afresh else shared[len(done) :], _turns(rotations[-1:])
        done = shared


def _turns(rotations: Sequence[Rotations]) -> _Turns:
    return [turn for part in rotations for turn in part.turns()]


def _evolved(plan: Plan, columns: Amplitudes) -> Iterator[Amplitudes]:
    """For each setting, the vectors after its evolution in real time."""
    gauge = plan.task.gauge

    @cache
    def generator(string: Pauli) -> tuple[Array, Array]:
        action = Action.of(gauge.clifford.to_logical([string]), -1j)
        return action.phase * signs(action.z, gauge.dimension).T, np.arange(gauge.dimension) ^ action.x

    def rotated(vectors: Amplitudes, turns: _Turns) -> Amplitudes:
        for string, angle in turns:
            factors, partners = generator(string)
            vectors = math.cos(angle / 2) * vectors + math.sin(angle / 2) * factors * vectors[partners]
        return vectors

    latest = columns
    for afresh, shared, own in _shared_rotations(plan):
        latest = rotated(columns if afresh else latest, shared)
        yield rotated(latest, own)
