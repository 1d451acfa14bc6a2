"""Gauge-invariant QMETTS for Z2 lattice gauge theories, on PennyLane and JAX.

The names exported here and in `qmetts_pl.plot` are the public interface. Importing the package turns on
JAX's 64-bit floats.
"""

from ._checks import QMETTSWarning
from ._version import __version__
from .analysis import Analysis, ObservableAnalysis, analyze, analyze_pilot, basis_probabilities, exact
from .bases import ChainXBasis, ChainZBasis, PhysicalXBasis, PhysicalZBasis
from .ite import QITE, AdaptiveQITE, Evolution, ExactITE, ITEMethod, ITEProblem, LeastSquares, OptaxSolver
from .models import BasisState, Lattice, Model, z2_chain, z2_lattice
from .sampling import (
    Cost,
    DeviceLimits,
    Result,
    ensemble_fidelity,
    estimate_cost,
    evolve,
    ite_fidelity,
    qmetts,
)
from .statistics import Estimate, ShotBudget, gibbs_variance, optimal_shots, shot_tau, shot_variance
