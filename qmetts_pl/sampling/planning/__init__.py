"""A run's options, checked and with its defaults chosen."""

from ._layout import describe_layout
from ._options import ON_THE_DEVICE, RunOptions
from ._plan import Plan
from ._reading import plan_run, require_gates
from ._scales import Mitigation

__all__ = [
    "ON_THE_DEVICE",
    "Mitigation",
    "Plan",
    "RunOptions",
    "describe_layout",
    "plan_run",
    "require_gates",
]
