"""G(t) and its spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._datasets import RESPONSE, kind_of, settings_of, with_axes
from ._style import POINTS, as_text, axes_for, point_title, require_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset


def _curve(data: Any, name: str) -> Dataset:
    if kind_of(data) != RESPONSE:
        raise TypeError(f"This plot needs what qm.response returned, but got a {type(data).__name__}.")
    data = with_axes(data, "observable", "time")
    require_name(name, data["observable"].values.tolist(), "response")
    return data.sel(observable=name).sortby("time")


def plot_response(
    data: Dataset, name: str, *, label: str | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """G(t) with its error bars, and the exact values where the response has them.

    Args:
        data: What `response` returned.
        name: The observable.
        label: The legend's text for the points.
        ax: The axes to draw on. By default those of a new figure.
        **style: Passed to matplotlib's `errorbar`.

    Examples:
        >>> data = qm.response(qm.z2_chain(2), beta=1.0, kick=qml.Z("s1"), times=[0.1, 0.2], seed=0)
        >>> qm.plot_response(data, "energy").get_xlabel()
        '$t$'
    """
    curve, ax = _curve(data, name), axes_for(ax)
    times, mean, error, known = (curve[column].values for column in ("time", "mean", "error", "exact"))
    ax.errorbar(times, mean, error, label=as_text(label or "QMETTS"), **{**POINTS, **style})
    if np.isfinite(known).any():
        ax.plot(times, known, color="black", linewidth=1, zorder=1, label=_exact_label(ax))
    return _finish(ax, curve, "$t$", f"$G(t)$ of {as_text(name)}")


def plot_spectrum(
    data: Dataset, name: str, *, label: str | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """The spectrum χ''(ω) of G(t), in a band of one standard error.

    The exact curve comes from the energy levels, with the same window and so the same resolution.
    Frequencies that the times do not resolve are shaded.

    Args:
        data: What `response` returned, for three times or more.
        name: The observable.
        label: The legend's text for the curve.
        ax: The axes to draw on. By default those of a new figure.
        **style: Passed to matplotlib's `plot`.

    Examples:
        >>> times = [0.1, 0.2, 0.3]
        >>> data = qm.response(qm.z2_chain(2), beta=1.0, kick=qml.Z("s1"), times=times, seed=0)
        >>> qm.plot_spectrum(data, "energy").get_legend_handles_labels()[1]
        ['QMETTS', 'exact']
    """
    curve = _curve(data, name)
    if "spectrum" not in curve:
        raise ValueError("A spectrum needs the response at three times or more.")
    frequencies, mean, error, known = (
        curve[column].values for column in ("frequency", "spectrum", "spectrum_error", "spectrum_exact")
    )
    ax = axes_for(ax)
    (line,) = ax.plot(frequencies, mean, label=as_text(label or "QMETTS"), **style)
    ax.fill_between(frequencies, mean - error, mean + error, color=line.get_color(), alpha=0.3, linewidth=0)
    if np.isfinite(known).any():
        ax.plot(frequencies, known, color="black", linewidth=1, zorder=1, label=_exact_label(ax))
    if (unresolved := np.isnan(mean)).any():
        height, note = ax.get_xaxis_transform(), "not resolved: add times"
        ax.fill_between(frequencies, 0, 1, unresolved, transform=height, color="0.92", zorder=0, label=note)
    ax.margins(x=0)
    return _finish(ax, curve, r"$\omega$", rf"$\chi''(\omega)$ of {as_text(name)}")


def _exact_label(ax: Axes) -> str | None:
    return None if "exact" in ax.get_legend_handles_labels()[1] else "exact"


def _finish(ax: Axes, curve: Dataset, xlabel: str, ylabel: str) -> Axes:
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    ax.set(xlabel=xlabel, ylabel=ylabel, title=point_title(settings_of(curve)))
    ax.legend(frameon=False, fontsize="small")
    return ax
