"""Thermal states as matrix-product operators: exp(-βK/2) itself, and what is measured in it."""

from .._scope import LineLayout
from .._tensors import Train
from ._cooling import Cooled, Fineness, Watch, cool, identity, strength
from ._measuring import expectations, variance, variance_slopes

__all__ = [
    "Cooled",
    "Fineness",
    "LineLayout",
    "Train",
    "Watch",
    "cool",
    "expectations",
    "identity",
    "strength",
    "variance",
    "variance_slopes",
]
