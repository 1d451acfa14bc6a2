"""The bias from a device's noise: its shots, beside the noiseless values of the same states.

Without noise, each sample's residual has the mean 0 whatever came before it. So the residuals are
uncorrelated, and their mean has the plain standard error.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from ._estimate import ROUNDING, Estimate, critical_value, with_flag

#: The chance that shot noise alone makes a bias look significant, on a device that has shown noise. After
#: an extrapolation it is smaller, since there the noise is known and only what remains is in question.
_CHANCE, _CHANCE_WHEN_MITIGATED = 0.05, 0.005
#: On an observable's scale, a simulator's truncation or single precision may shift it by this much.
_RESOLUTION = 1e-5


def standard_error(residuals: Floats) -> float:
    return float(np.std(residuals)) / math.sqrt(max(len(residuals) - 1, 1))


def with_noiseless(found: Estimate, noiseless: Floats, scale: float, unseen: float = 0.0) -> Estimate:
    """`unseen` is an error that the series does not show. A value that is NaN leaves the bias unknown."""
    if np.isnan(noiseless).any():
        return found
    residuals = found.series - noiseless
    bias = float(residuals.mean())
    return replace(
        found,
        device_bias=bias if abs(bias) > ROUNDING * scale else 0.0,
        device_bias_error=math.hypot(standard_error(residuals), unseen),
        noiseless_series=noiseless,
    )


def joined_device_bias(weights: Iterable[float], runs: Sequence[Estimate], bias: float) -> dict[str, Any]:
    """The fields of an estimate that is the weighted sum of those of independent runs."""
    errors = (weight * (run.device_bias_error or 0) for weight, run in zip(weights, runs, strict=True))
    series = [run.noiseless_series for run in runs if run.noiseless_series is not None]
    return {
        "device_bias": float(bias),
        "device_bias_error": math.hypot(*errors),
        "noiseless_series": np.concatenate(series),
    }


def shows_noise(found: Estimate, *, centre: float, jump: float, scale: float, chance: float) -> bool:
    """Whether the residuals have a mean, or pull each value towards the `centre` of a fully mixed state.

    The second shows noise whose effects cancel in the mean. One rare shot moves a sample by about `jump`.
    Shots that never came up leave no spread, so their variance is added, as in Bernstein's inequality.
    """
    if found.noiseless_series is None or (count := len(found.series)) < 2:
        return False
    residuals, offsets = found.series - found.noiseless_series, found.noiseless_series - centre
    for weights in (np.ones(count), offsets / max(abs(offsets).max(), _RESOLUTION * scale, ROUNDING)):
        shift = abs(float(np.mean(weights * residuals)))
        spread = math.sqrt(standard_error(weights * residuals) ** 2 + shift * jump / count)
        if shift > critical_value(chance / 2, count) * spread + _RESOLUTION * scale:
            return True
    return False


def with_device_flag(found: Estimate, *, mitigated: bool) -> Estimate:
    """For a device that has shown noise. The entries of a profile share the chance of a false alarm."""
    if found.device_bias is None or found.device_bias_error is None:
        return found
    chance = (_CHANCE_WHEN_MITIGATED if mitigated else _CHANCE) / np.size(found.mean)
    least = np.maximum(found.error, critical_value(chance, len(found.series)) * found.device_bias_error)
    return with_flag(found, "device_noise") if np.any(np.abs(found.device_bias) > least) else found
