"""Sweeps, thermodynamics, response, stored results and plots. Internal."""

from ._datasets import counts_of
from ._reference import allowance, read_purify, reference
from ._reproduce import FIGURES, reproduce
from ._storage import load, require_destination, save
from ._sweep import sweep
from ._thermodynamics import POTENTIALS, require_integrable, thermodynamics
from .plots import (
    PLOT_KINDS,
    plot_autocorrelation,
    plot_curve,
    plot_extrapolation,
    plot_file,
    plot_infidelity,
    plot_lattice,
    plot_map,
    plot_profile,
    plot_response,
    plot_spectrum,
    plot_trace,
    plot_visits,
)
from .realtime import response

__all__ = [
    "FIGURES",
    "PLOT_KINDS",
    "POTENTIALS",
    "allowance",
    "counts_of",
    "load",
    "plot_autocorrelation",
    "plot_curve",
    "plot_extrapolation",
    "plot_file",
    "plot_infidelity",
    "plot_lattice",
    "plot_map",
    "plot_profile",
    "plot_response",
    "plot_spectrum",
    "plot_trace",
    "plot_visits",
    "read_purify",
    "reference",
    "reproduce",
    "require_destination",
    "require_integrable",
    "response",
    "save",
    "sweep",
    "thermodynamics",
]
