"""A device's shots, beside what a perfect device would have shown in the same fitted states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..._arrays import Floats
from ..._threads import one_blas_thread
from ...statistics import Estimate, shows_noise, with_device_flag, with_flag, with_noiseless
from ..planning import Plan
from ._noiseless import count_rotations, moments
from ._visits import Visits

#: The chance that the shots of a run without noise seem to show some.
_CHANCE = 2e-3
#: An evolution in real time is repeated classically up to this many rotations of one amplitude: a few
#: minutes' work, or a second's for a simulator that is known to have no noise.
_MOST_WORK, _MOST_WORK_WITHOUT_NOISE = 2e10, 1e8
#: A mean that lies this many error bars from the exact value has been moved there.
_FAR = 4.0
#: With these flags, such a mean is no proof of noise.
_OTHER_CAUSES = {"constant", "too_short", "chains_disagree", "rare_values", "stuck", "ite_bias"}


def with_noiseless_values(
    plan: Plan, estimates: Mapping[str, Estimate], visits: Visits, unseen: Floats, *, noiseless_device: bool
) -> dict[str, Estimate]:
    """`unseen` are the errors that the series do not show."""
    values = _noiseless_values(plan, visits, _MOST_WORK_WITHOUT_NOISE if noiseless_device else _MOST_WORK)
    if values is None:
        return dict(estimates)
    return {
        name: with_noiseless(estimates[name], values[visits.path, n], scale, unseen[n])
        for n, (name, scale) in enumerate(zip(plan.settings.names, plan.settings.scales, strict=True))
    }


def _noiseless_values(plan: Plan, visits: Visits, most_work: float) -> Floats | None:
    """A row for each visited state."""
    first, amplitudes = visits.qualities[0], len(visits.states) * plan.task.gauge.dimension
    if first.values is not None:
        return np.array([quality.values for quality in visits.qualities])
    if first.vector is None or count_rotations(plan) * amplitudes > most_work:
        return None
    with one_blas_thread():
        return moments(plan, np.array([quality.vector for quality in visits.qualities]))[0]


def is_noisy(plan: Plan, runs: Sequence[Mapping[str, Estimate]]) -> bool:
    """Whether any series at any noise scale shows noise. Those of squares have too long tails to tell."""
    settings = plan.settings
    largest = np.max([np.abs(weights).max(0, initial=0) for weights in settings.weights], axis=0, initial=0)
    jumps = np.broadcast_to(2 * largest / (plan.shots or np.inf), len(settings.names))
    chance = _CHANCE / max(len(runs) * len(settings.names), 1)
    return any(
        shows_noise(run[name], centre=centre, jump=jump, scale=scale, chance=chance)
        for name, centre, jump, scale in zip(
            settings.names, settings.constants, jumps, settings.scales, strict=True
        )
        if name not in plan.quantities.squares
        for run in runs
    )


def flag_noise(
    estimates: Mapping[str, Estimate], thermal: Mapping[str, Floats], *, noisy: bool, mitigated: bool
) -> dict[str, Estimate]:
    """For a device that may have noise, and has shown some if `noisy`.

    The device's bias leaves out the noise of the collapses. Where the `thermal` averages are known, that
    shows all the same, as a mean which is far off for no other reason.
    """
    flagged = {}
    for name, found in estimates.items():
        flagged[name] = with_device_flag(found, mitigated=mitigated) if noisy else found
        if name in thermal and not {*found.flags} & ({"stuck"} if noisy else _OTHER_CAUSES):
            offsets = found.mean - thermal[name]
            unbiased = offsets - (0 if found.bias is None else found.bias)
            least = _FAR * found.error + 1e-6 * (1 + abs(thermal[name]))
            if np.any((abs(offsets) > least) & (abs(unbiased) > least)):
                flagged[name] = with_flag(found, "device_noise")
    return flagged
