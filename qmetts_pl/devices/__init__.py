"""Circuits in, bits out: the vendors, their limits, and submissions. Internal."""

from ._backend import Backend, device_wires
from ._submitter import Batch, OutOfShots, Request, Submitter
from .compiling import DeviceLimits, override
from .jobs import (
    Awaited,
    Entry,
    Job,
    Placement,
    Receipt,
    Record,
    SentCircuit,
    Service,
    Shots,
    Ticket,
    most_shots,
)
from .mps import MatrixProductDevice
from .register import DeviceChoice, Register, register_width

__all__ = [
    "Awaited",
    "Backend",
    "Batch",
    "DeviceChoice",
    "DeviceLimits",
    "Entry",
    "Job",
    "MatrixProductDevice",
    "OutOfShots",
    "Placement",
    "Receipt",
    "Record",
    "Register",
    "Request",
    "SentCircuit",
    "Service",
    "Shots",
    "Submitter",
    "Ticket",
    "device_wires",
    "most_shots",
    "override",
    "register_width",
]
