"""The device that a call names, and the qubits of it that a run uses."""

from ._choice import DeviceChoice
from ._register import Register, register_width

__all__ = ["DeviceChoice", "Register", "register_width"]
