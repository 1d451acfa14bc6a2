"""Functions of a sum of Z strings as exact operators: its exponential, and the projector on one value."""

from ._automaton import Diagonal, Factor, as_train, projector
from ._long_range import LongRange, has_long_range_strings, long_range_of

__all__ = [
    "Diagonal",
    "Factor",
    "LongRange",
    "as_train",
    "has_long_range_strings",
    "long_range_of",
    "projector",
]
