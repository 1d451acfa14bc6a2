"""Gauge-invariant QMETTS for Z2 lattice gauge theories, on PennyLane and JAX.

The names exported here are the public interface. Importing the package turns on
JAX's 64-bit floats.
"""

from ._checks import QMETTSWarning
from ._version import __version__
from .analysis import (
    Analysis,
    ObservableAnalysis,
    Purification,
    analyze,
    analyze_pilot,
    basis_probabilities,
    exact,
    purification,
)
from .bases import ChainXBasis, ChainZBasis, PhysicalXBasis, PhysicalYBasis, PhysicalZBasis
from .devices import DeviceLimits
from .ite import (
    QITE,
    AdaptiveQITE,
    BrickworkQITE,
    Evolution,
    ExactITE,
    ITEMethod,
    ITEProblem,
    LeastSquares,
    MatrixProductITE,
    OptaxSolver,
    ensemble_fidelity,
    evolve,
    ite_fidelity,
)
from .ite.methods import DoubleBracketQITE, ProbabilisticITE
from .models import BasisState, Lattice, Model, z2_chain, z2_lattice
from .models._schwinger import schwinger_chain
from .sampling import Cost, Result, estimate_cost, qmetts
from .statistics import Estimate, ShotBudget, gibbs_variance, optimal_shots, shot_tau, shot_variance
from .studies import (
    load,
    plot_autocorrelation,
    plot_curve,
    plot_extrapolation,
    plot_infidelity,
    plot_lattice,
    plot_map,
    plot_profile,
    plot_response,
    plot_spectrum,
    plot_trace,
    plot_visits,
    response,
    save,
    sweep,
    thermodynamics,
)

__all__ = [
    "QITE",
    "AdaptiveQITE",
    "Analysis",
    "BasisState",
    "BrickworkQITE",
    "ChainXBasis",
    "ChainZBasis",
    "Cost",
    "DeviceLimits",
    "DoubleBracketQITE",
    "Estimate",
    "Evolution",
    "ExactITE",
    "ITEMethod",
    "ITEProblem",
    "Lattice",
    "LeastSquares",
    "MatrixProductITE",
    "Model",
    "ObservableAnalysis",
    "OptaxSolver",
    "PhysicalXBasis",
    "PhysicalYBasis",
    "PhysicalZBasis",
    "ProbabilisticITE",
    "Purification",
    "QMETTSWarning",
    "Result",
    "ShotBudget",
    "__version__",
    "analyze",
    "analyze_pilot",
    "basis_probabilities",
    "ensemble_fidelity",
    "estimate_cost",
    "evolve",
    "exact",
    "gibbs_variance",
    "ite_fidelity",
    "load",
    "optimal_shots",
    "plot_autocorrelation",
    "plot_curve",
    "plot_extrapolation",
    "plot_infidelity",
    "plot_lattice",
    "plot_map",
    "plot_profile",
    "plot_response",
    "plot_spectrum",
    "plot_trace",
    "plot_visits",
    "purification",
    "qmetts",
    "response",
    "save",
    "schwinger_chain",
    "shot_tau",
    "shot_variance",
    "sweep",
    "thermodynamics",
    "z2_chain",
    "z2_lattice",
]
