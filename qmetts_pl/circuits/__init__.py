"""A circuit as plain data: routes, readouts, gate counts, folding, and lowering to PennyLane. Internal."""

from ._ancillas import Ancillas, with_fresh_ancillas
from ._checks import ERRORS, EXPECTED, Check, Outcomes, Parities, Verdict
from ._circuit import (
    BYTES_PER_ROTATION,
    Circuit,
    Instruction,
    Load,
    Reset,
    Rotations,
    Unitary,
    require_rotations,
)
from ._counting import GateCount, count_gates
from ._folding import elementary, fold
from ._lowering import lower
from ._readout import (
    Decoder,
    Readout,
    calibration_readout,
    collapse_readout,
    number_condition,
    setting_readout,
    tapered_readout,
)
from ._routes import ROUTES, FreshQubits, Preparation, route_width
from .written import WrittenCircuit

__all__ = [
    "BYTES_PER_ROTATION",
    "ERRORS",
    "EXPECTED",
    "ROUTES",
    "Ancillas",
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
    "Reset",
    "Rotations",
    "Unitary",
    "Verdict",
    "WrittenCircuit",
    "calibration_readout",
    "collapse_readout",
    "count_gates",
    "elementary",
    "fold",
    "lower",
    "number_condition",
    "require_rotations",
    "route_width",
    "setting_readout",
    "tapered_readout",
    "with_fresh_ancillas",
]
