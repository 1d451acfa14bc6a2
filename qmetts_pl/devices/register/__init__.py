"""The device that a call names, and the qubits of it that a run uses."""

from ._choice import DeviceChoice
from ._register import SHORT_CIRCUIT, SMALL_REGISTER, Register

__all__ = ["SHORT_CIRCUIT", "SMALL_REGISTER", "DeviceChoice", "Register"]
