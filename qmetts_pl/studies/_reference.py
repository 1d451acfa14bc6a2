"""The value to set beside a sampled one: exact where that is affordable, and else from purification."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np

from .._checks import QMETTSWarning, flag
from .._display import progress_bar
from .._executors import outcomes
from ..analysis import Purification, exact, purification, purification_within, require_purifiable
from ..models import Model, Observables
from ._datasets import Row, row_values
from ._sweep_format import Point

#: Up to this many logical qubits, an exact value costs less than the samples beside it.
_EXACT_QUBITS = 12


def is_small(model: Model) -> bool:
    return model.logical_qubits <= _EXACT_QUBITS


def exact_if_affordable(model: Model, **arguments: Any) -> dict[str, Any]:
    with suppress(MemoryError):
        if is_small(model):
            return exact(model, **arguments)
    return {}


def read_purify(purify: Any, model: Model) -> bool | None:
    """Refuses before a run the model that could not be purified after it."""
    if purify is None:
        return None
    if flag("purify", purify) and not is_small(model):
        require_purifiable(model)
    return bool(purify)


def allowance(purify: bool | None, run_seconds: float) -> float:
    """The seconds that purification may take. Unasked, they are those of the run."""
    return run_seconds if purify is None else math.inf if purify else 0.0


def purified(
    model: Model,
    betas: Sequence[float],
    mu: float,
    observables: Observables,
    seconds: float,
    progress: bool = False,
) -> Sequence[Purification | None]:
    if seconds == math.inf:
        return purification(model, beta=betas, mu=mu, observables=observables, progress=progress)
    if not seconds:
        return [None] * len(betas)
    return purification_within(seconds, model, betas=betas, mu=mu, observables=observables)


def reference(
    model: Model,
    seconds: float,
    *,
    beta: float,
    mu: float = 0.0,
    observables: Observables = None,
    progress: bool = False,
) -> Mapping[str, Any]:
    """Empty where neither kind is affordable."""
    known = exact_if_affordable(model, beta=beta, mu=mu, observables=observables)
    return known or purified(model, [beta], mu, observables, seconds, progress)[0] or {}


def purify_points(
    model: Model,
    points: Mapping[tuple[float, float], Point],
    rows: Sequence[Row],
    observables: Observables,
    *,
    purify: bool | None,
    executor: Any,
    progress: bool,
) -> Iterator[None]:
    """Adds to a sweep's finished points the values that they lack. Yields after each μ, which is one cooling.

    The points are keyed by (β, μ). Those that have just run tell their `"seconds"`.
    """
    waiting: dict[float, list[float]] = {}
    for (beta, mu), point in points.items():
        wanted = point["status"] == "done" and allowance(purify, point.get("seconds", 0.0))
        if wanted and not is_small(model) and np.isnan(point.get("purification", np.nan)).any():
            waiting.setdefault(mu, []).append(beta)
    tasks = {}
    for mu, betas in waiting.items():
        seconds = allowance(purify, sum(points[beta, mu].get("seconds", 0.0) for beta in betas))
        tasks[mu] = partial(purified, model, betas, mu, observables, seconds)
    if not tasks:
        return
    with (
        progress_bar(progress, "Purifying", len(tasks)) as report,
        closing(outcomes(executor, tasks)) as finishing,
    ):
        for done, (mu, outcome) in enumerate(finishing, 1):
            if isinstance(outcome, Exception):
                message = (
                    f"The points at mu = {mu:g} have no purification, and purify=False skips it: {outcome}"
                )
                warnings.warn(message, QMETTSWarning, stacklevel=3)
                continue
            for beta, found in zip(waiting[mu], outcome, strict=True):
                if found:
                    points[beta, mu]["purification"] = row_values(found, rows)
                    points[beta, mu]["purification_error"] = row_values(found.errors, rows)
            report(done)
            yield
