"""The mutually unbiased physical bases, and measurement settings for observables. Internal."""

from ._gates import device_wires, pauli_rotation, preparation, to_operations
from ._handmade import ChainXBasis, ChainZBasis
from ._readout import Readout, collapse_readout, setting_readout
from ._settings import Settings, group_qubitwise
from ._templates import PhysicalXBasis, PhysicalZBasis

__all__ = [
    "ChainXBasis",
    "ChainZBasis",
    "PhysicalXBasis",
    "PhysicalZBasis",
    "Readout",
    "Settings",
    "collapse_readout",
    "device_wires",
    "group_qubitwise",
    "pauli_rotation",
    "preparation",
    "setting_readout",
    "to_operations",
]
