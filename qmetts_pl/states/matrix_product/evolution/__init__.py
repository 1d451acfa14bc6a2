"""Imaginary time on a line: its operators, its accuracy, and what keeps a cold state right."""

from ._propagator import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, EvolvedState, MatrixProductPropagator
from ._splitting import exponential, pack_layers

__all__ = [
    "DEFAULT_CUTOFF",
    "DEFAULT_MAX_BOND",
    "EvolvedState",
    "MatrixProductPropagator",
    "exponential",
    "pack_layers",
]
