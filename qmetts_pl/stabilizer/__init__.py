"""Binary Pauli algebra with signs, and the Clifford synthesizer. Internal."""

from ._clifford import Clifford, Gate, conjugate, invert, two_qubit_depth
from ._pauli import Pauli, anticommuting, bits, commutators, multiply, null_space, span
from ._synthesis import AnticommutingError, ContradictionError, synthesize

__all__ = [
    "AnticommutingError",
    "Clifford",
    "ContradictionError",
    "Gate",
    "Pauli",
    "anticommuting",
    "bits",
    "commutators",
    "conjugate",
    "invert",
    "multiply",
    "null_space",
    "span",
    "synthesize",
    "two_qubit_depth",
]
