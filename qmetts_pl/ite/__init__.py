"""Imaginary-time evolution: the problem, its result, and the methods between them. Internal."""

from ._comparison import exact_metts
from ._defaults import (
    choose_bases,
    choose_burn_in,
    choose_method,
    choose_route,
    default_bases,
    open_register,
    read_method,
    require_route,
)
from ._ensemble import Ensemble
from ._evolution import Evolution, Metts, metts_of
from ._evolve import (
    ensemble_fidelity,
    evolve,
    ite_fidelity,
    open_measurer,
    warn_unconverged,
    weighted_infidelity,
)
from ._method import ITEMethod, Method, Traits, evolve_with, for_decaying_qubits, traits_of
from ._problem import ITEProblem
from ._solvers import LeastSquares, OptaxSolver
from ._task import Measure, Task, share_in_sector, task_of
from ._tomography import Tomography, made_up_measurer
from .methods import QITE, AdaptiveQITE, BrickworkQITE, ExactITE, MatrixProductITE

__all__ = [
    "QITE",
    "AdaptiveQITE",
    "BrickworkQITE",
    "Ensemble",
    "Evolution",
    "ExactITE",
    "ITEMethod",
    "ITEProblem",
    "LeastSquares",
    "MatrixProductITE",
    "Measure",
    "Method",
    "Metts",
    "OptaxSolver",
    "Task",
    "Tomography",
    "Traits",
    "choose_bases",
    "choose_burn_in",
    "choose_method",
    "choose_route",
    "default_bases",
    "ensemble_fidelity",
    "evolve",
    "evolve_with",
    "exact_metts",
    "for_decaying_qubits",
    "ite_fidelity",
    "made_up_measurer",
    "metts_of",
    "open_measurer",
    "open_register",
    "read_method",
    "require_route",
    "share_in_sector",
    "task_of",
    "traits_of",
    "warn_unconverged",
    "weighted_infidelity",
]
