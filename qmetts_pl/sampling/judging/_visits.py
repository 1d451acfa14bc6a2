"""The states that a run visited, and what the method knows of each without shot noise."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Amplitudes, Floats, Integers
from ...ite import Evolution, metts_of
from ...models import BasisState
from ...statistics import split_chains
from ..planning import Plan
from ._exact_chain import ExactChain
from ._noiseless import Watched

#: Up to this many logical qubits, a run that evolves in real time keeps the vector of each state.
_REAL_TIME_QUBITS = 12


class Quality(NamedTuple):
    """The infidelity is None where the state was not compared with its exact METTS."""

    infidelity: float | None
    converged: bool
    #: The fitted state of a small model.
    vector: Amplitudes | None = None
    #: In a large model, the value of each name of the settings in the fitted state.
    values: Floats | None = None
    #: The same in the exact METTS, if the state was compared with that.
    exact: Floats | None = None
    #: If the run will be probed, the watched strings in the exact METTS, or else in the fitted state.
    strings: Floats | None = None


def assess(plan: Plan, evolution: Evolution) -> Quality:
    if not plan.traits.classical:
        return Quality(None, bool(evolution.converged))
    metts = metts_of(evolution)
    checked = metts.target is None or metts.target.check is not None
    quality = Quality(float(evolution.infidelity) if checked else None, bool(evolution.converged))
    if not plan.settings.names:
        return quality
    small, real_time = plan.task.dense.has_ensemble, any(plan.evolutions)
    if small or (real_time and plan.task.gauge.logical_qubits <= _REAL_TIME_QUBITS):
        quality = quality._replace(vector=np.asarray(evolution.vector))
    if small or (plan.stride > 1 and evolution.initial.basis != "z"):
        return quality
    watched = Watched.of(plan)
    strings, values = watched.read(metts.preparation.state)
    exact = values if checked else None
    if quality.infidelity:
        strings, exact = watched.read(metts.exact_state)
    if ExactChain(plan).may_stick:
        quality = quality._replace(strings=strings.astype(np.float32))
    return quality if real_time else quality._replace(values=values, exact=exact)


class Visits(NamedTuple):
    """The distinct states of a run's samples, and each sample's position among them, chain after chain."""

    states: list[BasisState]
    qualities: list[Quality]
    path: Integers
    lengths: list[int]
    #: At a fixed number, the X states that lay between the samples.
    passed: dict[BasisState, Quality]

    @classmethod
    def of(
        cls,
        paths: Sequence[Sequence[BasisState]],
        quality: Callable[[BasisState], Quality],
        passed: Iterable[BasisState] = (),
    ) -> Visits:
        positions: dict[BasisState, int] = {}
        path = np.array([positions.setdefault(state, len(positions)) for each in paths for state in each])
        return cls(
            list(positions),
            list(map(quality, positions)),
            path,
            list(map(len, paths)),
            {state: quality(state) for state in passed},
        )

    @property
    def counts(self) -> Integers:
        return np.bincount(self.path)

    @property
    def bases(self) -> np.ndarray:
        """The basis of each distinct state."""
        return np.array([state.basis for state in self.states])

    def chains(self, series: Floats) -> list[Floats]:
        return split_chains(series, self.lengths)
