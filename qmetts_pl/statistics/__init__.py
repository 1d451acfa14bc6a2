"""Autocorrelation, error bars and the shot budget: arrays in, numbers out. Internal."""

from ._budget import ShotBudget, gibbs_variance, optimal_shots, shot_tau, shot_variance
from ._estimate import FLAGS, Estimate, autocorrelation, estimate

__all__ = [
    "FLAGS",
    "Estimate",
    "ShotBudget",
    "autocorrelation",
    "estimate",
    "gibbs_variance",
    "optimal_shots",
    "shot_tau",
    "shot_variance",
]
