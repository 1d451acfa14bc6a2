"""Zero-noise extrapolation (Temme, Bravyi and Gambetta, PRL 119, 180509 (2017)) of independent estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from ._derive import components, stack
from ._device import joined_device_bias
from ._estimate import Estimate

#: The straight and the curved fit disagree beyond this many standard errors of their difference.
_DISAGREEMENT = 3.0


def richardson_weights(scales: Sequence[int]) -> Floats:
    """The weight of each scale's mean in the value at 0 of the polynomial through all of them."""
    return np.array([math.prod(other / (other - s) for other in scales if other != s) for s in scales])


def extrapolate(scales: Sequence[int], estimates: Sequence[Estimate]) -> Estimate:
    """The estimate without noise. Its series is those of the scales, one after another."""
    if np.ndim(estimates[0].mean):
        return stack([extrapolate(scales, parts) for parts in zip(*map(components, estimates), strict=True)])
    weights, first = richardson_weights(scales), estimates[0]
    # The weights add up to 1, so differences serve, and keep a constant series exact.
    shifts, errors = (
        np.array([e.mean - first.mean for e in estimates]),
        np.array([e.error for e in estimates]),
    )
    error = math.hypot(*weights * errors)
    flags = [flag for e in estimates for flag in e.flags if flag not in ("ite_bias", "device_noise")]
    if "ite_bias" in first.flags and (first.bias is None or abs(first.bias) > error):
        flags.append("ite_bias")
    if len(scales) > 2:
        curvature = weights - _straight_weights(scales, np.abs(weights))
        if abs(curvature @ shifts) > _DISAGREEMENT * math.hypot(*curvature * errors):
            flags.append("extrapolation")
    device: dict[str, Any] = dict.fromkeys(("device_bias", "device_bias_error", "noiseless_series"))
    if len(biases := [e.device_bias for e in estimates if e.device_bias is not None]) == len(estimates):
        device = joined_device_bias(weights, estimates, float(weights @ biases))
    return replace(
        first,
        **device,
        mean=first.mean + float(weights @ shifts),
        error=error,
        tau=float(np.average([e.tau for e in estimates], weights=[len(e.series) for e in estimates])),
        series=np.concatenate([e.series for e in estimates]),
        flags=tuple(dict.fromkeys(flags)),
        var_shot=None,
    )


def _straight_weights(scales: Sequence[int], shares: Floats) -> Floats:
    """The same for the least-squares line, where each scale has this share of the samples."""
    root = np.sqrt(shares)
    return np.linalg.pinv(root[:, None] * np.vander(scales, 2))[-1] * root
