"""Models, their validation, state labels and the physical space. Internal."""

from ._chain import z2_chain
from ._gauge import Gauge, law_list, read_gauge
from ._lattice import Lattice, z2_lattice
from ._model import Model, Observables, require_model
from ._operators import PauliSum, read_string, spell, to_operator
from ._space import Action, Operator, act, flip, hadamard, signs
from ._states import BasisState, State

__all__ = [
    "Action",
    "BasisState",
    "Gauge",
    "Lattice",
    "Model",
    "Observables",
    "Operator",
    "PauliSum",
    "State",
    "act",
    "flip",
    "hadamard",
    "law_list",
    "read_gauge",
    "read_string",
    "require_model",
    "signs",
    "spell",
    "to_operator",
    "z2_chain",
    "z2_lattice",
]
