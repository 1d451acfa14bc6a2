"""Observables in forms that a simulation can measure."""

from __future__ import annotations

from typing import Any

import numpy as np
import pennylane as qml

from ..._memory import require_memory

#: A complex matrix, its eigenvectors and the solver's work space.
_BYTES_PER_ENTRY = 64


def summands(observable: Any) -> list[tuple[float, Any]]:
    """Weights and terms, whose means add up to the observable's."""
    if observable.pauli_rep is not None:
        return [(float(np.real(c)), word.operation()) for word, c in observable.pauli_rep.items()]
    if isinstance(observable, qml.ops.Sum | qml.ops.SProd):
        weights, terms = observable.terms()
        if not np.iscomplex(weights).any():
            return [
                (float(np.real(outer)) * inner, part)
                for outer, term in zip(weights, terms, strict=True)
                for inner, part in summands(term)
            ]
    return [(1.0, observable)]


def diagonalizable(observable: Any) -> Any:
    """The observable with an eigenbasis of its own, which a sum or a sparse matrix gets as a dense one."""
    if observable.has_diagonalizing_gates and not isinstance(observable, qml.ops.Sum):
        return observable
    wires = observable.wires
    require_memory(
        _BYTES_PER_ENTRY << 2 * len(wires),
        f"The eigenbasis of an observable on {len(wires)} wires",
        "Write it as a sum of Pauli words, and take its qml.expval, or its qml.var without shots.",
    )
    return qml.Hermitian(qml.matrix(observable, wire_order=wires), wires)
