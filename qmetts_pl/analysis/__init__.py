"""Exact thermal values, and the exact theory of the Markov chain. Internal."""

from ._analyze import Analysis, ObservableAnalysis, analyze
from ._exact import basis_probabilities, exact
from ._pilot import analyze_pilot

__all__ = ["Analysis", "ObservableAnalysis", "analyze", "analyze_pilot", "basis_probabilities", "exact"]
