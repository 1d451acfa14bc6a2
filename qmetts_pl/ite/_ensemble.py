"""Every METTS of a small model at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, namespace
from ..states import within
from ._method import ITEMethod, evolve_with, traits_of
from ._problem import ITEProblem
from ._task import Measure, task_of

#: No affordable run visits a state of a lower Prob_i.
_NEGLIGIBLE = 1e-9
#: The bases' states, the transition matrix and its limit take this many times one propagator's memory.
_MATRIX_FACTOR = 4


class Ensemble(NamedTuple):
    """A method's evolution of a whole basis, one state in each row, with the exact Prob_i as `weights`."""

    states: Array
    weights: Array
    infidelities: Array
    converged: Array
    #: The chance that each state's ancillas all read 0.
    successes: Array

    @classmethod
    def of(cls, problem: ITEProblem, method: ITEMethod, basis: str, measure: Measure | None) -> Ensemble:
        work = f"Evolving every basis state of {problem.model.logical_qubits} logical qubits"
        task = task_of(problem).for_basis(basis)
        advice = "Use a pilot run: qm.analyze_pilot(qm.qmetts(..., shots=4))."
        task.dense.require_matrices(work, advice, _MATRIX_FACTOR)
        labels = problem.model.basis_states(basis)
        exact, sector = task.dense.ensemble(basis), task.theory.sector
        targets, successes = exact.states, np.ones(len(labels))
        if evolve_vectors := traits_of(method, task).evolve_vectors:
            states, converged = evolve_vectors(np.array([problem.vector(s) for s in labels]))
        else:
            rows = []
            for state in labels:
                if sector is None or sector.admits(state):
                    made = evolve_with(method, problem, state, measure)
                    rows.append((made.vector, made.converged, made.success_probability))
                else:
                    # No chain visits it.
                    rows.append((targets[state.index], True, 1.0))
            states, converged, successes = (namespace(part).asarray(part) for part in zip(*rows, strict=True))
        counted = states if sector is None or basis == "z" else within(states, sector.inside)[0]
        missing = targets - (counted.conj() * targets).sum(1, keepdims=True) * counted
        return cls(states, exact.weights, (missing.conj() * missing).real.sum(1), converged, successes)

    @property
    def worst_miss(self) -> float | None:
        """The largest infidelity among the states that did not converge, and are likely enough to matter."""
        missed = ~self.converged & (self.weights > _NEGLIGIBLE)
        return float(self.infidelities[missed].max()) if missed.any() else None
