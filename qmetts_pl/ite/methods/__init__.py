"""One file or folder for each imaginary-time method."""

from ._double_bracket import DoubleBracketQITE
from ._exact import ExactITE
from ._matrix_product import MatrixProductITE
from ._probabilistic import ProbabilisticITE
from .adaptive import AdaptiveQITE
from .brickwork import BrickworkQITE
from .qite import QITE

__all__ = [
    "QITE",
    "AdaptiveQITE",
    "BrickworkQITE",
    "DoubleBracketQITE",
    "ExactITE",
    "MatrixProductITE",
    "ProbabilisticITE",
]
