"""From a finished sampler to its `Result`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Floats
from .._display import Report
from ..circuits import ERRORS, Verdict
from ..ite import default_bases
from ..models import BasisState
from ..statistics import Estimate, estimate, extrapolate, richardson_weights
from ._quantities import assemble, assemble_exact
from ._result import Result
from .judging import Visits, diagnose, flag_noise, is_noisy, with_noiseless_values
from .walking import Replica, Sampler

_Estimates: TypeAlias = dict[str, Estimate]


class _Samples(NamedTuple):
    """The state of each complete sample of a replica, chain by chain, and how often each state came up."""

    replica: Replica
    paths: list[list[BasisState]]
    visits: Counter[BasisState]
    #: At a fixed number, how often each X state lay between them.
    passed: Counter[BasisState]

    @classmethod
    def of(cls, replica: Replica, samples: int) -> _Samples:
        states, path, chains = replica.chains.states, replica.chains.path[:samples], replica.chains.count
        paths = [[states[state] for state in path[first::chains]] for first in range(min(chains, samples))]
        return cls(
            replica,
            paths,
            Counter({states[state]: n for state, n in Counter(path).items()}),
            Counter(states[state] for state in replica.chains.passed[:samples]),
        )


def summarize(sampler: Sampler, settings: dict[str, Any], report: Report) -> Result:
    plan = sampler.plan
    if not all(sampler.complete):
        caps = {"shot_cap": plan.shot_cap, "circuit_cap": plan.circuit_cap}
        named = " or ".join(f"{name} = {cap}" for name, cap in caps.items() if cap)
        raise RuntimeError(
            f"{named} ran out before the first sample was complete. "
            "qm.estimate_cost gives the shots and circuits that a run needs."
        )
    samples = [_Samples.of(r, n) for r, n in zip(sampler.replicas, sampler.complete, strict=True)]
    sampler.states.assess_all((state for part in samples for state in (*part.visits, *part.passed)), report)
    if plan.bases != (default := default_bases(plan.task.theory)):
        settings = {**settings, "default_bases": default}
    by_scale, estimates, noisy = _judged(sampler, samples)
    if not plan.scales:
        return _result(sampler, samples, estimates, settings, noisy)
    shared = {name: value for name, value in settings.items() if name != "mitigate"}
    unmitigated = {}
    for scale, part, found in zip(plan.scales, samples, by_scale, strict=True):
        own = {**shared, "samples": part.replica.samples, "noise_scale": scale}
        unmitigated[scale] = _result(sampler, [part], found, own, noisy)
    settings = {**settings, "extrapolation": richardson_weights(plan.scales).tolist()}
    return replace(_result(sampler, samples, estimates, settings, noisy), unmitigated=unmitigated)


def _judged(sampler: Sampler, samples: Sequence[_Samples]) -> tuple[list[_Estimates], _Estimates, bool]:
    """The estimates of each replica, those of the whole run, and whether the shots show noise."""
    plan, perfect = sampler.plan, sampler.submitter.register.backend.noiseless
    visits = [Visits.of(part.paths, sampler.states.quality, part.passed) for part in samples]
    measured = [_measured(sampler, part.replica, each) for part, each in zip(samples, visits, strict=True)]
    broke_laws = any(part.replica.chains.tally[Verdict.GAUSS_LAW] for part in samples)
    noisy = not perfect and (broke_laws or is_noisy(plan, measured))
    runs = []
    for estimates, each in zip(measured, visits, strict=True):
        judged, averages = diagnose(plan, estimates, each, noisy)
        runs.append(assemble(plan.quantities, judged, each.lengths, plan.window))
    whole = runs[0]
    if plan.scales:
        whole = {name: extrapolate(plan.scales, [run[name] for run in runs]) for name in whole}
    if perfect:
        return runs, whole, False
    flag = partial(flag_noise, thermal=assemble_exact(plan.quantities, averages), noisy=noisy)
    runs, whole = [flag(run, mitigated=False) for run in runs], flag(whole, mitigated=bool(plan.scales))
    return (
        runs,
        whole,
        noisy or any("device_noise" in e.flags for run in (*runs, whole) for e in run.values()),
    )


def _measured(sampler: Sampler, replica: Replica, visits: Visits) -> _Estimates:
    """An estimate for each name of the settings, from its series alone."""
    plan, sizes, count = sampler.plan, sampler.plan.settings.scales, replica.chains.count
    var_shot, calibration = replica.series.var_shot(), np.sqrt(_calibration_variance(sampler, replica))
    estimates = {}
    for n, name in enumerate(plan.settings.names):
        values = replica.series.values[n, : len(visits.path)]
        found = estimate(
            [values[first::count] for first in range(len(visits.lengths))],
            window=plan.window,
            scale=sizes[n],
            var_shot=None if var_shot is None else float(var_shot[n]),
        )
        estimates[name] = replace(found, error=float(np.hypot(found.error, calibration[n])))
    perfect = sampler.submitter.register.backend.noiseless
    return with_noiseless_values(plan, estimates, visits, calibration, noiseless_device=perfect)


def _calibration_variance(sampler: Sampler, replica: Replica) -> Floats:
    """The scales share one calibration, so its error is counted once, with the largest scale."""
    scales = sampler.plan.scales
    if not scales or replica.scale != scales[-1]:
        return np.zeros(len(sampler.plan.settings.names))
    sensitivity = sampler.replicas[0].sensitivity_to_flips()
    return sampler.calibration.variance(sensitivity) / richardson_weights(scales)[-1] ** 2


def _result(
    sampler: Sampler,
    samples: Sequence[_Samples],
    estimates: _Estimates,
    settings: dict[str, Any],
    noisy: bool,
) -> Result:
    """The result of all replicas, or of one among several, which is charged with its own shots alone."""
    plan, submitter, whole = sampler.plan, sampler.submitter, len(samples) == len(sampler.replicas)
    replicas, paths = [part.replica for part in samples], [path for part in samples for path in part.paths]
    states = tuple(chain.from_iterable(paths))
    visits = sum((part.visits + part.passed for part in samples), Counter[BasisState]())
    qualities = {state: sampler.states.quality(state) for state in visits}
    infidelities = {state: q.infidelity for state, q in qualities.items() if q.infidelity is not None}
    collapses, measured = np.array([(r.chains.tally, r.series.tally) for r in replicas]).sum(0)
    unphysical, discarded = int(collapses[Verdict.GAUSS_LAW]), int(measured[ERRORS].sum())
    steps, used = int(collapses[Verdict.KEPT]), int(measured[Verdict.KEPT])
    visible = not submitter.register.tapered
    selected, shots = plan.postselect, collapses + measured
    return Result(
        estimates=estimates,
        states=states,
        chain_lengths=tuple(map(len, paths)),
        settings=settings,
        circuit_executions=sampler.executions if whole else replicas[0].executions(len(states)),
        ite_shots=sampler.tomography.shots * whole,
        shots_drawn=submitter.drawn if whole else replicas[0].drawn,
        submissions=submitter.submissions,
        jobs=submitter.jobs,
        unphysical=unphysical if visible else None,
        unphysical_rate=unphysical / (unphysical + steps) if visible else None,
        discarded=discarded if selected else None,
        discarded_rate=discarded / max(discarded + used, 1) if selected else None,
        rejections={v.label: int(n) for v, n in zip(Verdict, shots, strict=True) if v and n},
        success_rate=float(1 - shots[Verdict.ANCILLA] / shots.sum()) if plan.traits.ancillas.fresh else None,
        mean_infidelity=float(
            np.average(list(infidelities.values()), weights=[visits[s] for s in infidelities])
        )
        if infidelities
        else None,
        worst_infidelity=max(infidelities.values(), default=None),
        checked_states=len(infidelities),
        noisy=noisy,
        converged=all(quality.converged for quality in qualities.values()),
        capped=len(states) < sum(replica.goal() for replica in replicas),
    )
