"""Classical states of the logical qubits: exact evolution, overlaps, expectations. Internal."""

from ._canonical import within
from ._dense import DensePropagator
from ._logical import LogicalState, as_vector, collapses, expectations
from ._moments import second_moment
from ._operators import Action, Operator, act, flip, from_z_basis, hadamard, signs
from ._propagator import norm
from ._rotations import BLOCK, capacity, generate, infidelity, pad, residual, rotate, rotate_once, tangents
from ._structure import Structure, commuting_groups, structure_of
from .matrix_product import (
    DEFAULT_CUTOFF,
    DEFAULT_MAX_BOND,
    Accuracy,
    Arrangement,
    EvolvedState,
    Line,
    LineLayout,
    MatrixProductPropagator,
    MatrixProductState,
    Truncation,
    eigh,
    line_order,
    read_truncation,
    svd,
    thermal,
)

__all__ = [
    "BLOCK",
    "DEFAULT_CUTOFF",
    "DEFAULT_MAX_BOND",
    "Accuracy",
    "Action",
    "Arrangement",
    "DensePropagator",
    "EvolvedState",
    "Line",
    "LineLayout",
    "LogicalState",
    "MatrixProductPropagator",
    "MatrixProductState",
    "Operator",
    "Structure",
    "Truncation",
    "act",
    "as_vector",
    "capacity",
    "collapses",
    "commuting_groups",
    "eigh",
    "expectations",
    "flip",
    "from_z_basis",
    "generate",
    "hadamard",
    "infidelity",
    "line_order",
    "norm",
    "pad",
    "read_truncation",
    "residual",
    "rotate",
    "rotate_once",
    "second_moment",
    "signs",
    "structure_of",
    "svd",
    "tangents",
    "thermal",
    "within",
]
