"""Sweeps, stored results and plots. Internal."""

from ._plots import plot_autocorrelation, plot_curve, plot_infidelity, plot_map, plot_trace, plot_visits
from ._reproduce import FIGURES, reproduce
from ._sheets import PLOT_KINDS, plot_file
from ._storage import load, require_destination, save
from ._sweep import exact_if_affordable, sweep

__all__ = [
    "FIGURES",
    "PLOT_KINDS",
    "exact_if_affordable",
    "load",
    "plot_autocorrelation",
    "plot_curve",
    "plot_file",
    "plot_infidelity",
    "plot_map",
    "plot_trace",
    "plot_visits",
    "reproduce",
    "require_destination",
    "save",
    "sweep",
]
