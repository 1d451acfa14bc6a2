"""The figures of a sweep and of its equation of state."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import Floats
from ..._checks import choice
from ...analysis import exact
from ...models import model_from_record
from .._datasets import SWEEP, kind_of, row_values, rows_of, settings_of, with_axes
from .._generator import StoredGenerator
from .._thermodynamics import POTENTIALS, exact_potentials
from ._references import TITLES, potential_reference, sweep_reference
from ._style import POINTS, as_text, axes_for, require_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset

_AXIS_LABELS = {"beta": r"$\beta$", "mu": r"$\mu$", "temperature": r"$T$"}
_POTENTIAL_LABELS = {"log_partition": r"$\ln Z$"}
_MAP_PREFIXES = {
    "mean": "",
    "error": "error of ",
    "tau": r"$\tau$ of ",
    "exact": "exact ",
    "purification": "purification: ",
}
#: Up to this many logical qubits, the exact curve is also computed between the points.
_SMOOTH_QUBITS = 8


def _observable(data: Any, name: str, purify: bool | None) -> tuple[str, Dataset]:
    """The name of its reference, and its `mean`, `error` and `reference` over (beta, mu)."""
    if kind_of(data) != SWEEP:
        raise TypeError(f"This plot needs a sweep, but got a {type(data).__name__}.")
    labels = list(data["observable"].values.flat)
    if name in labels or name not in POTENTIALS:
        require_name(name, labels, "sweep")
        grid = with_axes(data, "observable", "beta", "mu").sel(observable=[name])
        source, reference = sweep_reference(grid, purify)
        return source, grid.assign(reference=reference).sel(observable=name)
    if name not in data:
        raise ValueError(f"A sweep has no {name} of its own. Plot qm.thermodynamics(data).")
    found = data[[name, f"{name}_error"]].rename({name: "mean", f"{name}_error": "error"})
    found = with_axes(found.drop_vars("observable", errors="ignore"), "beta", "mu")
    source, known = potential_reference(with_axes(data, "beta", "mu"), name, purify)
    found = found.assign(reference=(("beta", "mu"), known))
    # The grand potential is infinite at β = 0.
    return source, found.where(~np.isinf(found["mean"]))


def _exact_curve(data: Dataset, name: str, betas: Floats, mus: Floats) -> Floats:
    settings = settings_of(data)
    points = list(np.broadcast(betas, mus))
    if "observable" not in data.coords:
        generator = StoredGenerator(settings, ())
        if not np.ndim(mus):
            return exact_potentials(generator, betas, float(mus))[name]
        return np.concatenate([exact_potentials(generator, np.array([b]), m)[name] for b, m in points])
    model, row = model_from_record(settings["model"]), next(r for r in rows_of(settings) if r.label == name)
    return np.concatenate(
        [row_values(exact(model, beta=b, mu=m, observables=row.name), [row]) for b, m in points]
    )


def _label(name: str, data: Dataset) -> str:
    return as_text(name) if "observable" in data.coords else _POTENTIAL_LABELS.get(name, as_text(name))


def plot_curve(
    data: Dataset,
    name: str,
    *,
    x: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
    purify: bool | None = None,
    **style: Any,
) -> Axes:
    """An observable with its error bars and the exact curve: one curve for each value of the other axis.

    Args:
        data: A sweep, or a selection from one.
        name: The observable, or one of those that `thermodynamics` adds, such as `"entropy"`.
        x: `"beta"`, `"temperature"` or `"mu"`. By default the axis with more points.
        label: The legend's text for the points.
        ax: The axes to draw on. By default those of a new figure.
        purify: Whether a model too large for `exact` gets its line from `purification`. By default it does
            where that is stored or quick.
        **style: Passed to matplotlib's `errorbar`.

    Examples:
        >>> data = qm.sweep(qm.z2_chain(2), beta=1.0, mu=[0.0, 2.0, 4.0], samples=100)
        >>> qm.plot_curve(data, "number_density").get_ylabel()
        'number density'
    """
    source, data = _observable(data, name, purify)
    x = choice("x", x or ("mu" if data.sizes["mu"] > data.sizes["beta"] else "beta"), _AXIS_LABELS)
    ax, other = axes_for(ax), "beta" if x == "mu" else "mu"
    model = model_from_record(settings_of(data)["model"])
    several = data.sizes[other] > 1
    for position, value in enumerate(data[other].values):
        curve = data.isel({other: position}).sortby(x)
        curve = curve.isel(
            {
                "mu" if x == "mu" else "beta": np.isfinite(curve[x].values)
                & ((curve["beta"].values > 0) | (name != "grand_potential"))
            }
        )
        fixed = rf"$\{other} = {value:g}$"
        text = ", ".join(filter(None, [label and as_text(label), fixed * several])) or "QMETTS"
        look = {**POINTS, **style}
        points = ax.errorbar(curve[x].values, curve["mean"].values, curve["error"].values, label=text, **look)
        along, known = curve[x].values, curve["reference"].values
        if model.logical_qubits <= _SMOOTH_QUBITS and len(along) > 1:
            along = np.interp(np.linspace(0, len(along) - 1, 4 * len(along) + 60), range(len(along)), along)
            betas = value if x == "mu" else 1 / along if x == "temperature" else along
            known = _exact_curve(data, name, betas, along if x == "mu" else value)
        if np.isfinite(known).any():
            named = not several and source not in ax.get_legend_handles_labels()[1]
            colour = points[0].get_color() if several else "black"
            ax.plot(along, known, color=colour, linewidth=1, zorder=1, label=source if named else None)
    title = TITLES[source] * bool(data["reference"].notnull().any()) if several else fixed
    ax.set(xlabel=_AXIS_LABELS[x], ylabel=_label(name, data), title=title)
    ax.legend(frameon=False, fontsize="small", ncols=1 + data.sizes[other] // 7)
    return ax


def plot_map(
    data: Dataset, name: str, *, quantity: str = "mean", ax: Axes | None = None, **style: Any
) -> Axes:
    """A map over (μ, T). A point at β = 0 has no place on it.

    Args:
        data: A sweep.
        name: The observable, or one of those that `thermodynamics` adds, such as `"entropy"`.
        quantity: `"mean"`, `"error"`, `"tau"`, `"exact"`, or `"purification"` for a model too large for that.
        ax: The axes to draw on. By default those of a new figure.
        **style: Passed to matplotlib's `pcolormesh`.

    Examples:
        >>> data = qm.sweep(qm.z2_chain(2), temperature=[0.5, 1.0], mu=[0.0, 2.0], samples=100)
        >>> qm.plot_map(data, "energy", quantity="tau").get_ylabel()
        '$T$'
    """
    quantity = choice("quantity", quantity, _MAP_PREFIXES)
    source, data = _observable(data, name, purify=quantity == "purification")
    if quantity in TITLES:
        if (quantity, source) == ("purification", "exact"):
            raise ValueError('This model is small enough for exact values: give quantity="exact".')
        data = data.assign({quantity: data["reference"].where(source == quantity)})
    if quantity not in data:
        raise ValueError(f"{name} is an integral over many runs, and has no {quantity}.")
    data = data.isel(beta=data["beta"].values > 0).sortby(["temperature", "mu"])
    if min(data.sizes["beta"], data.sizes["mu"]) < 2:
        raise ValueError("A map needs at least two finite temperatures and two chemical potentials.")
    ax, values = axes_for(ax), data[quantity].transpose("beta", "mu").values
    mesh = ax.pcolormesh(data["mu"], data["temperature"], values, shading="nearest", rasterized=True, **style)
    ax.figure.colorbar(mesh, ax=ax, label=_MAP_PREFIXES[quantity] + _label(name, data))
    ax.set(
        xlabel=_AXIS_LABELS["mu"], ylabel=_AXIS_LABELS["temperature"], ylim=(max(ax.get_ylim()[0], 0), None)
    )
    return ax
