"""Imaginary-time evolution: pools, solvers, and one module for each method. Internal."""

from ._adaptive import AdaptiveQITE
from ._ensemble import Ensemble
from ._evolution import Evolution
from ._exact import ExactITE
from ._fingerprint import digest, fingerprint
from ._method import ITEMethod, evolve_with, read_method
from ._problem import ITEProblem, Measure
from ._qite import QITE
from ._solvers import LeastSquares, OptaxSolver

__all__ = [
    "QITE",
    "AdaptiveQITE",
    "Ensemble",
    "Evolution",
    "ExactITE",
    "ITEMethod",
    "ITEProblem",
    "LeastSquares",
    "Measure",
    "OptaxSolver",
    "digest",
    "evolve_with",
    "fingerprint",
    "read_method",
]
