"""Matrix-product states of the logical qubits, and their evolution in imaginary time."""

from ._decompositions import eigh, svd
from ._line import Line
from ._order import line_order
from ._scope import LineLayout
from ._state import MatrixProductState
from ._tensors import Truncation, read_truncation
from .evolution import DEFAULT_CUTOFF, DEFAULT_MAX_BOND, EvolvedState, MatrixProductPropagator

__all__ = [
    "DEFAULT_CUTOFF",
    "DEFAULT_MAX_BOND",
    "EvolvedState",
    "Line",
    "LineLayout",
    "MatrixProductPropagator",
    "MatrixProductState",
    "Truncation",
    "eigh",
    "line_order",
    "read_truncation",
    "svd",
]
