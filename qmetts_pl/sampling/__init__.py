"""The Markov chain, the shots drawn ahead, checkpoints, the result and its cost. Internal."""

from ._qmetts import qmetts, read_options, run, run_as_recorded
from ._result import NOTABLE_INFIDELITY, Result, run_notes
from .checkpoint import Checkpoint, contradiction, open_checkpoint, witness_of
from .planning import Plan, plan_run
from .pricing import Cost, cost_of, estimate_cost

__all__ = [
    "NOTABLE_INFIDELITY",
    "Checkpoint",
    "Cost",
    "Plan",
    "Result",
    "contradiction",
    "cost_of",
    "estimate_cost",
    "open_checkpoint",
    "plan_run",
    "qmetts",
    "read_options",
    "run",
    "run_as_recorded",
    "run_notes",
    "witness_of",
]
