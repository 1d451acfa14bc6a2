"""From a finished sampler to its `Result`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._display import Report, Stage
from ..circuits import ERRORS, Verdict
from ..models import BasisState
from ..statistics import Estimate, estimate, extrapolate, richardson_weights
from ._quantities import assemble
from ._result import Result
from .judging import diagnose
from .walking import Replica, Sampler


class _Samples(NamedTuple):
    """The state of each complete sample of a replica, chain by chain, and how often each state came up."""

    replica: Replica
    paths: list[list[BasisState]]
    visits: Counter[BasisState]

    @classmethod
    def of(cls, replica: Replica, chains: int, samples: int) -> _Samples:
        states, path = replica.chains.states, replica.chains.path[:samples]
        paths = [[states[state] for state in path[first::chains]] for first in range(min(chains, samples))]
        return cls(replica, paths, Counter({states[state]: n for state, n in Counter(path).items()}))


def summarize(sampler: Sampler, settings: dict[str, Any], report: Report) -> Result:
    plan = sampler.plan
    if not all(sampler.complete):
        raise RuntimeError(
            f"shot_cap = {plan.shot_cap} ran out before the first sample was complete. "
            "qm.estimate_cost gives the shots that a run needs."
        )
    samples = [
        _Samples.of(r, plan.chains, n) for r, n in zip(sampler.replicas, sampler.complete, strict=True)
    ]
    sampler.states.assess_all(
        (state for part in samples for state in part.visits),
        lambda done, total: report(Stage("Checking stored states", done, total)),
    )
    if not plan.scales:
        return _result(sampler, samples, _estimates(sampler, samples[0]), settings)
    shared = {name: value for name, value in settings.items() if name != "mitigate"}
    unmitigated = {}
    for scale, part in zip(plan.scales, samples, strict=True):
        own = {**shared, "samples": part.replica.samples, "noise_scale": scale}
        unmitigated[scale] = _result(sampler, [part], _estimates(sampler, part), own)
    runs = list(unmitigated.values())
    estimates = {name: extrapolate(plan.scales, [run[name] for run in runs]) for name in runs[0]}
    settings = {**settings, "extrapolation": richardson_weights(plan.scales).tolist()}
    return replace(_result(sampler, samples, estimates, settings), unmitigated=unmitigated)


def _estimates(sampler: Sampler, samples: _Samples) -> dict[str, Estimate]:
    plan, replica, lengths = sampler.plan, samples.replica, [len(path) for path in samples.paths]
    sizes = plan.settings.scales
    var_shot, calibration = replica.series.var_shot(), _calibration_variance(sampler, replica)
    estimates = {}
    for n, name in enumerate(plan.settings.names):
        values = replica.series.values[n, : sum(lengths)]
        found = estimate(
            [values[first :: plan.chains] for first in range(len(lengths))],
            window=plan.window,
            scale=sizes[n],
            var_shot=None if var_shot is None else float(var_shot[n]),
        )
        estimates[name] = replace(found, error=float(np.hypot(found.error, np.sqrt(calibration[n]))))
    estimates = diagnose(plan, estimates, samples.visits, samples.paths[0][-1], sampler.states.quality)
    return assemble(plan.quantities, estimates, lengths, plan.window)


def _calibration_variance(sampler: Sampler, replica: Replica) -> Floats:
    """The scales share one calibration, so its error is counted once, with the largest scale."""
    scales = sampler.plan.scales
    if not scales or replica.scale != scales[-1]:
        return np.zeros(len(sampler.plan.settings.names))
    sensitivity = sampler.replicas[0].sensitivity_to_flips()
    return sampler.calibration.variance(sensitivity) / richardson_weights(scales)[-1] ** 2


def _result(
    sampler: Sampler, samples: Sequence[_Samples], estimates: dict[str, Estimate], settings: dict[str, Any]
) -> Result:
    """The result of all replicas, or of one among several, which is charged with its own shots alone."""
    plan, submitter, whole = sampler.plan, sampler.submitter, len(samples) == len(sampler.replicas)
    replicas, paths = [part.replica for part in samples], [path for part in samples for path in part.paths]
    states = tuple(chain.from_iterable(paths))
    visits = sum((part.visits for part in samples), Counter[BasisState]())
    qualities = [sampler.states.quality(state) for state in visits]
    infidelities = [quality.infidelity for quality in qualities if quality.infidelity is not None]
    collapses, measured = np.array([(r.chains.tally, r.series.tally) for r in replicas]).sum(0)
    unphysical, discarded = int(collapses[ERRORS].sum()), int(measured[ERRORS].sum())
    steps, used = int(collapses[Verdict.KEPT]), int(measured[Verdict.KEPT])
    visible = not submitter.register.tapered
    selected = visible and plan.postselect
    return Result(
        estimates=estimates,
        states=states,
        chain_lengths=tuple(map(len, paths)),
        settings=settings,
        circuit_executions=sampler.executions
        if whole
        else replicas[0].chains.burn_in + len(states) * plan.per_sample,
        ite_shots=sampler.tomography.shots * whole,
        shots_drawn=submitter.drawn if whole else replicas[0].drawn,
        submissions=submitter.submissions,
        jobs=submitter.jobs,
        unphysical=unphysical if visible else None,
        unphysical_rate=unphysical / (unphysical + steps) if visible else None,
        discarded=discarded if selected else None,
        discarded_rate=discarded / max(discarded + used, 1) if selected else None,
        rejections={v.label: int(n) for v, n in zip(Verdict, collapses + measured, strict=True) if v and n},
        mean_infidelity=float(np.average(infidelities, weights=list(visits.values())))
        if infidelities
        else None,
        worst_infidelity=max(infidelities, default=None),
        converged=all(quality.converged for quality in qualities),
        capped=len(states) < sum(replica.samples for replica in replicas),
    )
