"""Thermal values without sampling, and the exact theory of the Markov chain. Internal."""

from ._analyze import Analysis, ObservableAnalysis, analyze
from ._exact import basis_probabilities, exact
from ._pilot import analyze_pilot
from .purifying import Purification, purification, purification_within, require_purifiable

__all__ = [
    "Analysis",
    "ObservableAnalysis",
    "Purification",
    "analyze",
    "analyze_pilot",
    "basis_probabilities",
    "exact",
    "purification",
    "purification_within",
    "require_purifiable",
]
