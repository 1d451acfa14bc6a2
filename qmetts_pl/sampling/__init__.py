"""Running circuits on a device, the shot store, the Markov chain and its result. Internal."""

from ._cost import Cost, estimate_cost
from ._evolve import ensemble_fidelity, evolve, ite_fidelity, measurable_problem, weighted_infidelity
from ._limits import DeviceLimits
from ._options import choose_seed
from ._qmetts import qmetts, read_options
from ._result import Result

__all__ = [
    "Cost",
    "DeviceLimits",
    "Result",
    "choose_seed",
    "ensemble_fidelity",
    "estimate_cost",
    "evolve",
    "ite_fidelity",
    "measurable_problem",
    "qmetts",
    "read_options",
    "weighted_infidelity",
]
