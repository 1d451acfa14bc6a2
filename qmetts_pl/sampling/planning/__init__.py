"""A run's options, checked and with its defaults chosen."""

from ._options import RunOptions
from ._plan import Plan, plan_run, require_gates
from ._scales import Mitigation

__all__ = ["Mitigation", "Plan", "RunOptions", "plan_run", "require_gates"]
