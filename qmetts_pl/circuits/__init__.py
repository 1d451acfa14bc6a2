"""A circuit as plain data: routes, readouts, gate counts, folding, and lowering to PennyLane. Internal."""

from ._checks import ERRORS, Check, Outcomes, Parities, Verdict
from ._circuit import BYTES_PER_ROTATION, Circuit, Instruction, Load, Rotations, require_rotations
from ._counting import GateCount, count_gates
from ._folding import elementary, fold
from ._lowering import lower
from ._readout import (
    Decoder,
    Readout,
    calibration_readout,
    collapse_readout,
    setting_readout,
    tapered_readout,
)
from ._routes import ROUTES, FreshQubits, Preparation, route_width

__all__ = [
    "BYTES_PER_ROTATION",
    "ERRORS",
    "ROUTES",
    "Check",
    "Circuit",
    "Decoder",
    "FreshQubits",
    "GateCount",
    "Instruction",
    "Load",
    "Outcomes",
    "Parities",
    "Preparation",
    "Readout",
    "Rotations",
    "Verdict",
    "calibration_readout",
    "collapse_readout",
    "count_gates",
    "elementary",
    "fold",
    "lower",
    "require_rotations",
    "route_width",
    "setting_readout",
    "tapered_readout",
]
