"""Thermal states as matrix-product operators: exp(-βK/2) itself, and what is measured in it."""

from .._operators import strength
from ..diagonal import Diagonal, projector
from ..evolution import Generator
from ._cooling import Cooled, Fineness, Watch, cool
from ._measuring import expectations, variance, variance_slopes

__all__ = [
    "Cooled",
    "Diagonal",
    "Fineness",
    "Generator",
    "Watch",
    "cool",
    "expectations",
    "projector",
    "strength",
    "variance",
    "variance_slopes",
]
