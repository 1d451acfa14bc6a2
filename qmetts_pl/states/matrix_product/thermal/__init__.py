"""Thermal states as matrix-product operators: exp(-βK/2) itself, and what is measured in it."""

from .._order import on_line
from .._tensors import Train
from ._cooling import Cooled, Fineness, Watch, cool, identity, strength
from ._measuring import expectations, variance, variance_slopes

__all__ = [
    "Cooled",
    "Fineness",
    "Train",
    "Watch",
    "cool",
    "expectations",
    "identity",
    "on_line",
    "strength",
    "variance",
    "variance_slopes",
]
