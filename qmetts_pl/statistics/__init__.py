"""Autocorrelation, error bars and the shot budget: arrays in, numbers out. Internal."""

from ._budget import ShotBudget, gibbs_variance, optimal_shots, shot_tau, shot_variance
from ._derive import Run, components, derive, stack, variance
from ._device import shows_noise, standard_error, with_device_flag, with_noiseless
from ._estimate import (
    FLAGS,
    MANY_CHAINS,
    NUMBERS,
    ROUNDING,
    Estimate,
    autocorrelation,
    critical_value,
    estimate,
    split_chains,
    with_bias,
    with_flag,
)
from ._extrapolate import extrapolate, richardson_weights
from ._mixing import ObservedChain, relaxation_time, sector_transitions, shares_after, transition_matrix
from ._short_chains import drifts, remembers_start

__all__ = [
    "FLAGS",
    "MANY_CHAINS",
    "NUMBERS",
    "ROUNDING",
    "Estimate",
    "ObservedChain",
    "Run",
    "ShotBudget",
    "autocorrelation",
    "components",
    "critical_value",
    "derive",
    "drifts",
    "estimate",
    "extrapolate",
    "gibbs_variance",
    "optimal_shots",
    "relaxation_time",
    "remembers_start",
    "richardson_weights",
    "sector_transitions",
    "shares_after",
    "shot_tau",
    "shot_variance",
    "shows_noise",
    "split_chains",
    "stack",
    "standard_error",
    "transition_matrix",
    "variance",
    "with_bias",
    "with_device_flag",
    "with_flag",
    "with_noiseless",
]
