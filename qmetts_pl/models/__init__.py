"""Models, their validation and state labels. Internal."""

from ._chain import z2_chain
from ._gauge import Gauge, law_list, read_gauge
from ._lattice import Lattice, z2_lattice
from ._model import Model, model_from_record, theory_of
from ._operators import IDENTITY, PauliSum, read_string, spell, to_operator
from ._quantities import Quantities, member_key
from ._schwinger import SchwingerChain, schwinger_chain
from ._sector import Sector
from ._states import BASES, BasisState, State, label_of, state_at, typical_states, wire_values
from ._theory import HEAT_CAPACITY, Observables, Theory

__all__ = [
    "BASES",
    "HEAT_CAPACITY",
    "IDENTITY",
    "BasisState",
    "Gauge",
    "Lattice",
    "Model",
    "Observables",
    "PauliSum",
    "Quantities",
    "SchwingerChain",
    "Sector",
    "State",
    "Theory",
    "label_of",
    "law_list",
    "member_key",
    "model_from_record",
    "read_gauge",
    "read_string",
    "schwinger_chain",
    "spell",
    "state_at",
    "theory_of",
    "to_operator",
    "typical_states",
    "wire_values",
    "z2_chain",
    "z2_lattice",
]
