"""Imaginary time on a line: its operators, its accuracy, and what keeps a cold state right."""

from ._generator import Generator
from ._propagator import EvolvedState, MatrixProductPropagator
from ._schemes import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, SLICE_REACH, Accuracy
from ._splitting import SECOND_ORDER, Splitting, exponential, repeated

__all__ = [
    "DEFAULT_CUTOFF",
    "DEFAULT_MAX_BOND",
    "SECOND_ORDER",
    "SLICE_REACH",
    "Accuracy",
    "EvolvedState",
    "Generator",
    "MatrixProductPropagator",
    "Splitting",
    "exponential",
    "repeated",
]
