"""How fast K moves an operator, from its coefficients alone and so at any size.

A string changes only through the terms that anticommute with it, so each figure is local: it does not grow
with the number of sites. tests/studies holds them against diagonalization.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ...ite import Task
from ...models import PauliSum
from ...stabilizer import Pauli, anticommuting, bits, commutators

#: The default step where the couplings are of order 1. It is halved or doubled from there.
_UNIT_STEP = 0.1
#: The default step keeps the predicted Trotter error below this share of G's amplitude.
_DEFAULT_ERROR = 0.04
#: For one spin in two fields it is 0.24. Models with several terms on a site reach about this.
_PREFACTOR = 0.4
#: Flipping a term and all its neighbours costs twice their sum. Pairs of excitations reach this much further.
_TAIL = 1.4


class Couplings:
    def __init__(self, task: Task, kick: PauliSum) -> None:
        self._to_logical, terms = task.gauge.clifford.to_logical, task.structure.logical
        kicks, sizes = self._to_logical(kick.strings), abs(np.asarray(task.coefficients))
        self._strings = [term for term, size in zip(terms, sizes, strict=True) if size] + kicks
        #: A row for each term and then each string of the kick, and a column for each term.
        moved_by = _anticommutation([*terms, *kicks], terms, task.gauge.logical_qubits)
        acting = np.append(sizes > 0, np.ones(len(kicks), bool))
        own = np.append(sizes * ((moved_by @ sizes)[: len(terms)] > 0), np.zeros(len(kicks)))
        #: The largest energy that a local kick transfers with notable weight.
        self.bandwidth = _TAIL * 2 * float((own + moved_by @ sizes)[acting].max())
        if _steps_conserve_number(task):
            sizes = abs(np.asarray(Task.of(task.theory, task.beta, 0.0).coefficients))
        squared_fields = (moved_by @ sizes**2)[: len(terms)] * (sizes > 0)
        self._largest_square = float(squared_fields.max(initial=0))
        # A step's error is made of the double commutators [k, [k, j]] of neighbouring terms j and k.
        self._drift = math.sqrt((moved_by @ (sizes * squared_fields) ** 2)[acting].max())

    def trotter_error(self, dt: float, time: float) -> float:
        """As a share of G's amplitude: a distortion, and a drift of the phases. It is high if G decays."""
        return _PREFACTOR * dt**2 * (self._largest_square + self._drift * time)

    def default_step(self, time: float) -> float:
        """A round step that serves up to this time. Terms that all commute take any."""
        if not self._largest_square:
            return _UNIT_STEP
        suited_to_weak_terms = max(math.floor(-math.log2(self._largest_square) / 2), 0)
        affordable = math.floor(math.log2(_DEFAULT_ERROR / self.trotter_error(_UNIT_STEP, time)) / 2)
        return math.ldexp(_UNIT_STEP, min(suited_to_weak_terms, affordable))

    def odd_in_time(self, observables: Sequence[PauliSum]) -> bool:
        """G(-t) = -G(t) if K, the kick and the observables are all real matrices."""
        measured = self._to_logical([string for terms in observables for string in terms.strings])
        return not any(string.y_count % 2 for string in (*self._strings, *measured))


def _steps_conserve_number(task: Task) -> bool:
    """A diagonal N that commutes with K does so with each group of a step, and then μ adds no error."""
    number = task.theory.number
    if number is None:
        return False
    counted, terms = task.gauge.clifford.to_logical(number.strings), task.structure.logical
    if any(string.x for string in counted):
        return False
    products = [
        (sign * task.coefficients[m] * number.coefficients[n], string)
        for m, n, sign, string in commutators(terms, counted, task.gauge.logical_qubits)
    ]
    commutator = np.abs(PauliSum.of(products).coefficients)
    return bool(commutator.max(initial=0) <= 1e-12 * max((abs(c) for c, _ in products), default=0))


def _anticommutation(rows: Sequence[Pauli], columns: Sequence[Pauli], qubits: int) -> scipy.sparse.csr_array:
    places = [list(bits(mask)) for mask in anticommuting(rows, columns, qubits)]
    indices, starts = np.array([n for row in places for n in row], int), np.cumsum([0, *map(len, places)])
    return scipy.sparse.csr_array((np.ones(len(indices)), indices, starts), (len(rows), len(columns)))
