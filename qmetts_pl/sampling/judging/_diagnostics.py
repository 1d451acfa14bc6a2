"""What the method knows of each METTS without shot noise, and what that says of a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays import Amplitudes
from ..._threads import one_blas_thread
from ...ite import Evolution
from ...models import BasisState
from ...statistics import ROUNDING, Estimate, with_bias, with_flag
from ..planning import Plan
from ._enumeration import diagnose_by_enumeration
from ._findings import Findings
from ._probes import Expectations, diagnose_by_probes, watch

#: An error bar misses rare values if the expected one is larger by this factor, and by this many times the
#: error bar's own relative noise on top.
_UNDERSTATED, _NOISE_MARGIN = 1.3, 4


class Quality(NamedTuple):
    """The infidelity is None where no classical state was computed."""

    infidelity: float | None
    converged: bool
    #: The fitted state of a small model.
    vector: Amplitudes | None = None
    #: What stands in for that state in a large model.
    expectations: Expectations | None = None


def assess(plan: Plan, evolution: Evolution) -> Quality:
    if not plan.traits.classical:
        return Quality(None, bool(evolution.converged))
    quality = Quality(float(evolution.infidelity), bool(evolution.converged))
    if plan.task.dense.has_ensemble:
        return quality._replace(vector=np.asarray(evolution.vector))
    return quality._replace(expectations=watch(plan, evolution))


def diagnose(
    plan: Plan,
    estimates: dict[str, Estimate],
    counts: Mapping[BasisState, int],
    last: BasisState,
    quality: Callable[[BasisState], Quality],
) -> dict[str, Estimate]:
    """The estimates with their biases, and with the flags that a series alone cannot raise.

    `counts` are the visits to each state, and `last` is where one of the chains ended.
    """
    errors = {name: found.error for name, found in estimates.items()}
    with one_blas_thread():
        if plan.task.dense.has_ensemble:
            fitted = {state: vector for state in counts if (vector := quality(state).vector) is not None}
            findings = diagnose_by_enumeration(plan, errors, counts, fitted)
        elif known := {state: values for state in counts if (values := quality(state).expectations)}:
            findings = diagnose_by_probes(plan, errors, counts, known, last)
        else:
            return estimates
    scales = dict(zip(plan.settings.names, plan.settings.scales, strict=True))
    return {name: _annotate(plan, name, found, findings, scales[name]) for name, found in estimates.items()}


def _annotate(plan: Plan, name: str, found: Estimate, findings: Findings, scale: float) -> Estimate:
    # A fixed window cuts τ short on purpose, and a constant series has its own flag.
    if name in findings.expected_errors and plan.window is None and found.error:
        # The relative noise of an error bar is that of Madras and Sokal, J. Stat. Phys. 50, 109 (1988).
        noise = math.sqrt((found.window + 0.5) / len(found.series))
        allowed = found.error * (_UNDERSTATED + _NOISE_MARGIN * noise) + ROUNDING * scale
        if findings.expected_errors[name] > allowed:
            found = with_flag(found, "rare_values")
    if name in findings.stuck:
        found = with_flag(found, "stuck")
    if name in findings.biases:
        found = with_bias(found, findings.biases[name], findings.bias_covers, scale)
    return found
