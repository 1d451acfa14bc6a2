"""A run's options, checked and with its defaults chosen."""

from ._layout import describe_layout
from ._options import ON_THE_DEVICE, RunOptions
from ._pilot import piloted
from ._plan import Odds, Plan
from ._reading import plan_run, require_gates
from ._scales import Mitigation

__all__ = [
    "ON_THE_DEVICE",
    "Mitigation",
    "Odds",
    "Plan",
    "RunOptions",
    "describe_layout",
    "piloted",
    "plan_run",
    "require_gates",
]
