"""G(t) = -i Tr(A(t) [B, ρ]) from whole matrices: exactly, and with the circuits' Trotter steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import scipy.linalg
import scipy.sparse

from ..._arrays import Amplitudes, Floats
from ...ite import Task
from ...models import PauliSum
from ...states import Action, Operator
from ._trotter import RealTime, Steps

#: Up to this many logical qubits, the matrices cost less than the samples beside them.
DENSE_QUBITS = 10


class DenseResponse:
    def __init__(self, task: Task, kick: PauliSum, observables: Sequence[PauliSum]) -> None:
        self._gauge = task.gauge
        self._observables = [self._matrix(terms) for terms in observables]
        generator = task.dense.sparse.toarray()
        levels, states = self._energies, self._vectors = scipy.linalg.eigh(generator)
        if (sector := task.theory.sector) is not None:
            # Only the ensemble keeps to the sector. The kick may lead out of it.
            levels, states = scipy.linalg.eigh(generator[sector.inside][:, sector.inside])
            states = np.eye(len(generator))[:, sector.inside] @ states
        weights = np.exp(-float(task.beta) * (levels - levels[0]))
        product = self._matrix(kick) @ (states * weights / weights.sum()) @ states.conj().T
        #: -i [B, ρ], the change of the state that the kick makes.
        self._change = -1j * (product - product.conj().T)

    def exact(self, times: Sequence[float]) -> Floats:
        """By observable, and then time."""
        phases = np.exp(-1j * np.outer(times, self._energies))
        return np.array([((phases @ terms) * phases.conj()).sum(1).real for terms in self._transitions()])

    def lines(self, spacing: float) -> tuple[Floats, Amplitudes]:
        """G(t) = Re Σ amplitudes × exp(-i lines t), with a row of amplitudes for each observable.

        There are up to a million transitions, so each is shared between the two nearest lines of a grid.
        """
        below, share = np.divmod(np.subtract.outer(self._energies, self._energies).ravel() / spacing, 1)
        places, rows = np.unique(np.concatenate([below, below + 1]), return_inverse=True)
        columns = np.tile(np.arange(len(share)), 2)
        gather = scipy.sparse.csr_array((np.concatenate([1 - share, share]), (rows, columns)))
        return places * spacing, np.array([gather @ terms.ravel() for terms in self._transitions()])

    def _transitions(self) -> Iterator[Amplitudes]:
        """For each observable, the amplitude of exp(-i (Eₘ - Eₙ) t) at [m, n]."""
        inverse = self._vectors.conj().T
        change = inverse @ self._change @ self._vectors
        return ((inverse @ (a @ self._vectors)).T * change for a in self._observables)

    def stepped(self, evolution: RealTime, times: Sequence[float]) -> Floats:
        """What endless samples of exact METTS would give on a device without noise."""

        @lru_cache(maxsize=1)
        def step(duration: float) -> Amplitudes:
            matrix = np.eye(self._gauge.dimension, dtype=complex)
            for string, angle in (
                turn for part in evolution.rotations(Steps(1, duration)) for turn in part.turns()
            ):
                turned = self._matrix(PauliSum.of([(1.0, string)])) @ matrix
                matrix = np.cos(angle / 2) * matrix - 1j * np.sin(angle / 2) * turned
            return matrix

        values = []
        for time in times:
            steps = evolution.steps(time)
            unitary = np.linalg.matrix_power(step(steps.duration), steps.number)
            change = unitary @ self._change @ unitary.conj().T
            values.append([a.multiply(change.T).sum().real for a in self._observables])
        return np.array(values).T

    def _matrix(self, terms: PauliSum) -> scipy.sparse.csr_array:
        action = Action.of(self._gauge.clifford.to_logical(terms.strings))
        return Operator.of(action, terms.coefficients, self._gauge.dimension).sparse()
