"""A service's jobs: packing them, sending them, and recovering them."""

from ._dispatch import Dispatcher, Outgoing
from ._journal import (
    Awaited,
    Entry,
    Journal,
    Placement,
    Progress,
    Receipt,
    Record,
    SentCircuit,
    Shots,
    Ticket,
)
from ._packing import Job, Share, most_shots, pack, require_length
from ._patience import pauses
from ._service import NO_ANSWER, JobFailure, Service

__all__ = [
    "NO_ANSWER",
    "Awaited",
    "Dispatcher",
    "Entry",
    "Job",
    "JobFailure",
    "Journal",
    "Outgoing",
    "Placement",
    "Progress",
    "Receipt",
    "Record",
    "SentCircuit",
    "Service",
    "Share",
    "Shots",
    "Ticket",
    "most_shots",
    "pack",
    "pauses",
    "require_length",
]
