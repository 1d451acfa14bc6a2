"""Every METTS of a small model at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array, namespace
from .._memory import require_memory
from ._method import ITEMethod, evolve_with
from ._problem import ITEProblem
from ._qite import QITE


class Ensemble(NamedTuple):
    """A method's evolution of a whole basis, one state in each row, with the exact Prob_i as `weights`."""

    states: Array
    weights: Array
    infidelities: Array
    converged: Array

    @classmethod
    def of(cls, problem: ITEProblem, method: ITEMethod, basis: str) -> Ensemble:
        work = f"Evolving every basis state of {problem.model.logical_qubits} logical qubits"
        matrices = 120 if problem._traced else 24
        size = np.dtype(problem._structure.dtype).itemsize * problem._dimension**2
        require_memory(matrices * size, work, "Use a pilot run: qm.analyze_pilot(qm.qmetts(..., shots=4)).")
        labels = problem.model.basis_states(basis)
        if type(method) is QITE and method.measured is None:
            states, converged = method._evolve_many(problem, np.array([problem.vector(s) for s in labels]))
        else:
            evolutions = [evolve_with(method, problem, state) for state in labels]
            parts = [e.vector for e in evolutions], [e.converged for e in evolutions]
            states, converged = (namespace(part).asarray(part) for part in parts)
        targets, weights = problem._exact_ensemble(basis)
        missing = targets - (states.conj() * targets).sum(1, keepdims=True) * states
        return cls(states, weights, (missing.conj() * missing).real.sum(1), converged)
