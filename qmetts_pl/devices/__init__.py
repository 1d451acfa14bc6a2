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
from .register import SHORT_CIRCUIT, SMALL_REGISTER, DeviceChoice, Register

__all__ = [
    "SHORT_CIRCUIT",
    "SMALL_REGISTER",
    "Awaited",
    "Backend",
    "Batch",
    "DeviceChoice",
    "DeviceLimits",
    "Entry",
    "Job",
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
]
