"""Waiting for a service: polling less often as time goes on, and outlasting its outages."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

T = TypeVar("T")

#: In seconds, how long a request for a job's status or results is repeated while the service is down.
LONG_OUTAGE = 1800.0
#: The same for a request on which no job is known to hang, so that a wrong address shows at once.
BRIEF_OUTAGE = 3.0
#: In seconds. A simulator answers within the first, and the longest is small beside any machine's queue.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 5.0
_LOG = logging.getLogger("qmetts_pl")


class Outage(ConnectionError):
    """The service did not answer, or answered that it is down."""


def pauses(longest: float = _LONGEST_PAUSE) -> Iterator[float]:
    """Sleeps between turns, for longer each time. Yields the seconds slept so far."""
    pause, slept = _FIRST_PAUSE, 0.0
    while True:
        yield slept
        time.sleep(pause := min(1.5 * pause, longest))
        slept += pause


def is_down(status: int) -> bool:
    """Whether an HTTP status says "try again": a timeout, too many requests, or the server's own fault."""
    return status in (408, 429) or status >= 500


def outlast(request: Callable[[], T], passes: Callable[[Exception], bool], seconds: float = LONG_OUTAGE) -> T:
    """Repeat a request that is safe to repeat, for as long as it fails with errors that will pass."""
    waiting, announced = pauses(), False
    while True:
        waited = next(waiting)
        try:
            return request()
        except Exception as error:
            if not passes(error):
                raise
            if waited >= seconds:
                raise Outage(f"The service has been out of reach for {waited:.0f} s: {error}") from error
            if waited > BRIEF_OUTAGE and not announced:
                _LOG.warning(
                    "The service is out of reach (%s). Trying for up to %.0f s. Wait, or stop the run and "
                    "resume it later from its checkpoint.",
                    error,
                    seconds,
                )
                announced = True
