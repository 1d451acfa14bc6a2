"""What a vendor with a queue offers: jobs that are sent now, and fetched later by their ids."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..._arrays import Bits
from .._backend import Backend
from ..compiling import Program
from ._journal import SentCircuit
from ._patience import LONG_OUTAGE, is_down, outlast

T = TypeVar("T")

#: Stands for the HTTP status of a request that got no answer.
NO_ANSWER = 0


class JobFailure(Exception):
    """A job, or a circuit of it, has ended without shots. The text goes on from "The job ..."."""


class Service(Backend, ABC):
    #: What the vendor calls a job, such as "Braket task".
    job_noun = "job"
    #: Whether a job outlives the process that sent it.
    keeps_jobs = True
    #: The most jobs that wait at one time.
    open_jobs = 100

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self.target.queues = True

    def wires(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        return range(len(super().wires(labels)))

    @abstractmethod
    def send(self, programs: Sequence[Program], shots: int, token: str, rng: np.random.Generator) -> str:
        """Make one attempt to start a job with these shots for each program, and return its id."""

    @abstractmethod
    def find(self, token: str) -> str | None:
        """The id of the job that was sent under a token, or None if it is safe to send under it again."""

    @abstractmethod
    def fetch(
        self, job: str, circuits: Sequence[SentCircuit], rng: np.random.Generator
    ) -> Sequence[Bits | JobFailure]:
        """Wait for a job, and return each circuit's rows. Raises JobFailure if there are none at all."""

    @abstractmethod
    def http_status(self, error: BaseException) -> int | None:
        """The status behind an error, NO_ANSWER for a broken connection, or None if no request caused it."""

    def patiently(self, request: Callable[[], T], seconds: float = LONG_OUTAGE) -> T:
        """The answer to a request that costs nothing, once the service gives one."""

        def passes(error: Exception) -> bool:
            status = self.http_status(error)
            return status is not None and (status == NO_ANSWER or is_down(status))

        return outlast(request, passes, seconds)
