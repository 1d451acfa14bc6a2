"""From a circuit to the gates, qubits and limits of a machine."""

from ._chip import Chip
from ._limits import DeviceLimits, override
from ._native import can_write, to_native
from ._steps import Step, Steps, pairs_of, without_cz
from ._target import JobShape, Program, Target, is_transformed, preprocessed, require_kept, unprotected

__all__ = [
    "Chip",
    "DeviceLimits",
    "JobShape",
    "Program",
    "Step",
    "Steps",
    "Target",
    "can_write",
    "is_transformed",
    "override",
    "pairs_of",
    "preprocessed",
    "require_kept",
    "to_native",
    "unprotected",
    "without_cz",
]
