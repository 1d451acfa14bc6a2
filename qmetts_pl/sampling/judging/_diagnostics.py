"""The bias of each estimate, and the flags that its series alone cannot raise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..._threads import one_blas_thread
from ...statistics import Estimate, with_bias, with_flag
from ..planning import Plan
from ._enumeration import diagnose_by_enumeration
from ._findings import Findings
from ._probes import diagnose_by_probes
from ._series import diagnose_by_series
from ._visits import Visits


def diagnose(
    plan: Plan, estimates: Mapping[str, Estimate], visits: Visits, noisy: bool
) -> tuple[dict[str, Estimate], dict[str, float]]:
    """The estimates with their biases and flags, and the exact thermal averages of a small model."""
    scales = dict(zip(plan.settings.names, plan.settings.scales, strict=True))
    judged, thermal = dict(estimates), dict[str, float]()
    with one_blas_thread():
        for findings in _findings(plan, estimates, visits, noisy) if estimates else ():
            thermal |= findings.thermal
            for flag, names in findings.flags.items():
                judged |= {name: with_flag(judged[name], flag) for name in names}
            for name, bias in findings.biases.items():
                judged[name] = with_bias(judged[name], bias, findings.bias_covers, scales[name])
    return judged, thermal


def _findings(
    plan: Plan, estimates: Mapping[str, Estimate], visits: Visits, noisy: bool
) -> Iterator[Findings]:
    if plan.task.dense.has_ensemble:
        yield diagnose_by_enumeration(plan, estimates, visits)
        if not any(plan.evolutions):
            return
    yield diagnose_by_series(plan, estimates, visits, noisy)
    yield diagnose_by_probes(plan, estimates, visits, noisy)
    yield _bias_of_states(plan, visits)


def _bias_of_states(plan: Plan, visits: Visits) -> Findings:
    """In each basis, the states that were compared with their exact METTS stand for the others."""
    shifts = {
        position: quality.values - quality.exact
        for position, quality in enumerate(visits.qualities)
        if quality.values is not None and quality.exact is not None
    }
    if not shifts:
        return Findings()
    bases, counts, checked = visits.bases, visits.counts, list(shifts)
    own, weights = bases[checked], counts[checked].astype(float)
    for basis in set(own):
        weights[own == basis] *= counts[bases == basis].sum() / weights[own == basis].sum()
    biases = zip(plan.settings.names, np.average(list(shifts.values()), 0, weights), strict=True)
    return Findings(biases={name: bias for name, bias in biases if np.isfinite(bias)}, bias_covers="states")
