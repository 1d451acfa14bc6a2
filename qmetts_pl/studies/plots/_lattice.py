"""Values on the sites and links of a lattice, as a picture of it."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import Floats
from ...models import Model, PauliSum, model_from_record, theory_of
from ...sampling import Result
from ...stabilizer import bits
from ...statistics import Estimate
from ._geometry import Geometry
from ._profiles import profile_names
from ._style import as_text, axes_for, point_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID, _CHARGE = "0.8", "#00a0a0"


def plot_lattice(
    data: Result | Model,
    *,
    sites: Any = None,
    links: Any = None,
    site_style: Mapping[str, Any] | None = None,
    link_style: Mapping[str, Any] | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A lattice or chain, with its sites and links coloured by their values and its static charges ringed.

    A link across a periodic boundary is drawn as a half at either edge, and a third axis at a slant.

    Args:
        data: A run on a lattice, or the lattice itself.
        sites: The values on the sites: the name of one of the run's profiles, an `Estimate`, an array, or a
            dict by wire. Each operator of a profile goes to the one site that it acts on. An array has the
            lattice's shape, or is flat. Sites without a value stay grey.
        links: The values on the links, likewise. An array follows the order of the links in `model.wires`.
        site_style: Passed to matplotlib's `scatter`, such as `cmap`, `clim`, `s` and `label`.
        link_style: Passed to matplotlib's `LineCollection`, such as `cmap`, `clim`, `linewidth` and `label`.
        colorbar: Draw a colour bar for each kind of value.
        ax: The axes to draw on. By default those of a new figure.

    Examples:
        >>> lattice = qm.z2_lattice((3, 2), matter=False, charges=[(0, 0), (2, 1)])
        >>> flux = {"flux": [(1 - qml.X(wire)) / 2 for wire in lattice.wires]}
        >>> qm.plot_lattice(qm.qmetts(lattice, beta=1.0, observables=flux), links="flux").get_xlabel()
        '$x$'
    """
    from matplotlib.collections import LineCollection

    if not isinstance(data, Result | Model):
        raise TypeError(
            f"This plot needs a run or a lattice, but got a {type(data).__name__}. For a point of a sweep, "
            "pass the lattice and that point's means."
        )
    model = model_from_record(data.settings["model"]) if isinstance(data, Result) else data
    names = data.settings["model"]["wires"] if isinstance(data, Result) else list(model.wires)
    geometry = Geometry(names, theory_of(model).gauge.laws)
    on_sites = None if sites is None else _values(data, geometry, sites, "sites")
    on_links = None if links is None else _values(data, geometry, links, "links")

    ax, points, (lines, owners) = axes_for(ax), geometry.on_page(geometry.sites), geometry.segments()
    spacing = _frame(ax, geometry, np.vstack([points, *lines]))
    ax.add_collection(LineCollection(lines, colors=_GRID, linewidths=0.8, zorder=1))
    ax.scatter(points[:, 0], points[:, 1], s=(0.1 * spacing) ** 2, color="0.6", linewidths=0, zorder=3)
    coloured: list[Any] = []
    if on_links is not None:
        look = {"linewidth": 0.16 * spacing, **_colours(links, "links", on_links, "Reds", link_style)}
        # Where links meet, the strongest is on top.
        order = np.argsort(abs(on_links[owners]), kind="stable")
        drawn = LineCollection([lines[n] for n in order], array=on_links[owners][order], zorder=2, **look)
        coloured.append(ax.add_collection(drawn))
    if on_sites is not None:
        look = {
            "s": (0.4 * spacing) ** 2,
            "edgecolors": "0.3",
            **_colours(sites, "sites", on_sites, "Blues", site_style),
        }
        limits = look.pop("clim")
        coloured.append(ax.scatter(points[:, 0], points[:, 1], c=on_sites, linewidths=0.5, zorder=4, **look))
        coloured[-1].set_clim(limits)
    if geometry.charges:
        x, y = geometry.on_page(geometry.charges).T
        look = {"facecolors": "none", "edgecolors": _CHARGE, "linewidths": 0.07 * spacing}
        ax.scatter(x, y, s=(0.55 * spacing) ** 2, label="static charge", zorder=5, **look)
    for each in coloured if colorbar else ():
        ax.figure.colorbar(each, ax=ax, label=each.get_label(), shrink=0.8)
    if isinstance(data, Result):
        ax.set_title(point_title(data.settings))
    return ax


def _values(data: Result | Model, geometry: Geometry, given: Any, kind: str) -> Floats:
    """One value for each site or link, and NaN where there is none."""
    qubits: Collection[int] = geometry.matter if kind == "sites" else geometry.links
    shape = geometry.shape if kind == "sites" else (len(qubits),)
    wires = {qubit: geometry.names[qubit] for qubit in qubits}
    if isinstance(given, str):
        given = _profile(data, given, wires)
    if isinstance(given, Mapping):
        if unknown := [wire for wire in given if wire not in wires.values()]:
            raise ValueError(
                f"{kind} has a value for {unknown[0]!r}, which is the wire of none of the {kind}."
            )
        given = [given.get(wire, np.nan) for wire in wires.values()] or np.full(shape, np.nan)
    values = np.asarray(given.mean if isinstance(given, Estimate) else given)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{kind} must hold real numbers, or name a profile, but is {given!r}.")
    if values.shape not in (shape, (np.prod(shape),)):
        raise ValueError(
            f"{kind} has the shape {values.shape}, but the lattice's {kind} need {shape}. For only some of "
            "them, pass a dict by wire."
        )
    return values.astype(float).ravel()


def _profile(data: Result | Model, name: str, wires: Mapping[int, Hashable]) -> Any:
    """By wire if each operator has one of these wires to itself, and otherwise in its own order."""
    if not isinstance(data, Result):
        raise TypeError(f"{name!r} names a profile, so pass the run in place of the lattice.")
    if name not in (names := profile_names(data)):
        raise ValueError(f"There is no profile {name!r}. The profiles are: {', '.join(names) or 'none'}.")
    touched = [
        {qubit for string in PauliSum.from_record(terms).strings for qubit in bits(string.support)}
        & wires.keys()
        for terms in data.settings["model"]["observables"][name]
    ]
    if any(len(each) != 1 for each in touched) or len(set().union(*touched)) < len(touched):
        return data[name]
    return {wires[qubit]: value for (qubit,), value in zip(touched, np.ravel(data[name].mean), strict=True)}


def _colours(
    given: Any, kind: str, values: Floats, one_sign: str, style: Mapping[str, Any] | None
) -> dict[str, Any]:
    """White is 0, so that a picture does not blow noise up into a pattern."""
    finite = values[np.isfinite(values)]
    low, high = finite.min(initial=0), finite.max(initial=0)
    reach = max(-low, high) or 1.0
    own = {"cmap": "RdBu_r", "clim": (-reach, reach)} if low < 0 else {"cmap": one_sign, "clim": (0, reach)}
    if style and style.keys() & {"norm", "vmin", "vmax"}:
        own["clim"] = None, None
    return {**own, "label": as_text(given) if isinstance(given, str) else kind, **(style or {})}


def _frame(ax: Axes, geometry: Geometry, points: Floats) -> float:
    """Set the axes up, and return about how long a link is on the page, in points."""
    low, high = points.min(0) - 0.45, points.max(0) + 0.45
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="$x$")
    ax.locator_params(integer=True, min_n_ticks=1)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if len(geometry.shape) > 1:
        ax.set_ylabel("$y$")
    else:
        ax.set_yticks([])
    room = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) * 72 / ax.figure.dpi
    return min(float((room / (high - low)).min()), 50.0) * (0.5 if len(geometry.shape) == 3 else 1)
