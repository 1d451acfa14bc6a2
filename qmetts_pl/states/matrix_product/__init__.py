"""Matrix-product states of the logical qubits, and their evolution in imaginary time."""

from ._arrangement import Arrangement, best_arrangement
from ._decompositions import eigh, svd
from ._line import Line
from ._order import line_order
from ._scope import LineLayout
from ._state import MatrixProductState
from ._tensors import Truncation, read_truncation
from .evolution import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, Accuracy, EvolvedState, MatrixProductPropagator

__all__ = [
    "DEFAULT_CUTOFF",
    "DEFAULT_MAX_BOND",
    "Accuracy",
    "Arrangement",
    "EvolvedState",
    "Line",
    "LineLayout",
    "MatrixProductPropagator",
    "MatrixProductState",
    "Truncation",
    "best_arrangement",
    "eigh",
    "line_order",
    "read_truncation",
    "svd",
]
