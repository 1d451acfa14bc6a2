"""Imaginary time on a line: its operators, its accuracy, and what keeps a cold state right."""

from ._propagator import EvolvedState, MatrixProductPropagator
from ._schemes import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, Accuracy, Work
from ._splitting import exponential, pack_layers

__all__ = [
    "DEFAULT_CUTOFF",
    "DEFAULT_MAX_BOND",
    "Accuracy",
    "EvolvedState",
    "MatrixProductPropagator",
    "Work",
    "exponential",
    "pack_layers",
]
