"""Figures, each drawn on one matplotlib axes, and pictures of several."""

from ._infidelity import plot_infidelity
from ._lattice import plot_lattice
from ._profiles import plot_profile
from ._responses import plot_response, plot_spectrum
from ._runs import plot_autocorrelation, plot_extrapolation, plot_trace, plot_visits, visit_table
from ._sheets import PLOT_KINDS, plot_file, write_sheet
from ._sweeps import plot_curve, plot_map

__all__ = [
    "PLOT_KINDS",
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
    "visit_table",
    "write_sheet",
]
