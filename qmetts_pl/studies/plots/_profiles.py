"""A profile against position."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ...sampling import Result
from .._datasets import SWEEP, kind_of, rows_of, with_axes
from ._references import TITLES, run_reference, sweep_reference
from ._style import POINTS, as_text, axes_for, point_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset

#: Beyond this many, colours repeat and a legend would mislead.
_CURVES_WITH_A_LEGEND = 10


class _Profile(NamedTuple):
    point: str
    source: str
    positions: Floats
    mean: Floats
    error: Floats
    reference: Floats


def profile_names(data: Result | Dataset) -> list[str]:
    if isinstance(data, Result):
        return [name for name, value in data.items() if np.ndim(value.mean)]
    return list(dict.fromkeys(filter(None, data["profile"].values.flat))) if "profile" in data.coords else []


def plot_profile(
    data: Result | Dataset,
    name: str,
    *,
    positions: Sequence[float] | None = None,
    label: str | None = None,
    ax: Axes | None = None,
    purify: bool | None = None,
    **style: Any,
) -> Axes:
    """A profile against position, with its error bars, and the exact values where they are affordable.

    Args:
        data: A run, or a sweep, which gives one curve for each of its points.
        name: The profile: a list of operators that was measured under one name.
        positions: The position of each operator. By default they count from 0.
        label: The legend's text for the points.
        ax: The axes to draw on. By default those of a new figure.
        purify: Whether a model too large for `exact` gets its line from `purification`. By default it does
            where that is stored or quick.
        **style: Passed to matplotlib's `errorbar`.

    Examples:
        >>> chain = qm.z2_chain(3)
        >>> result = qm.qmetts(chain, beta=1.0, observables={"z": [qml.Z(w) for w in chain.wires[::2]]})
        >>> qm.plot_profile(result, "z").get_xlabel()
        'position'
    """
    if not isinstance(data, Result) and kind_of(data) != SWEEP:
        raise TypeError(f"This plot needs a run or a sweep, but got a {type(data).__name__}.")
    if name not in (names := profile_names(data)):
        raise ValueError(f"There is no profile {name!r}. The profiles are: {', '.join(names) or 'none'}.")
    profiles = list(_profiles(data, name, purify))
    places = profiles[0].positions if positions is None else np.asarray(positions)
    if places.shape != profiles[0].mean.shape:
        raise ValueError(
            f"{name} has {len(profiles[0].mean)} operators, but there are {places.size} positions."
        )
    ax, several = axes_for(ax), len(profiles) > 1
    for profile in profiles:
        known = np.isfinite(profile.reference).any()
        text = ", ".join(filter(None, [label and as_text(label), profile.point * several])) or "QMETTS"
        # Without a reference, a thin line guides the eye.
        look = {**POINTS, **({} if known else {"fmt": "o-", "linewidth": 0.6}), **style}
        points = ax.errorbar(places, profile.mean, profile.error, label=text, **look)
        if known:
            named = profile.source not in ax.get_legend_handles_labels()[1] and not several
            colour = points[0].get_color() if several or label else "black"
            ax.plot(
                places,
                profile.reference,
                color=colour,
                linewidth=1,
                zorder=1,
                label=profile.source if named else None,
            )
    drawn = any(np.isfinite(profile.reference).any() for profile in profiles)
    title = TITLES[profiles[0].source] * drawn if several else profiles[0].point
    ax.set(xlabel="position", ylabel=as_text(name), title=title)
    ax.locator_params(axis="x", integer=bool(np.all(places % 1 == 0)))
    if len(profiles) <= _CURVES_WITH_A_LEGEND:
        beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if several else {}
        ax.legend(frameon=False, fontsize="small", **beside)
    return ax


def _profiles(data: Result | Dataset, name: str, purify: bool | None) -> Iterator[_Profile]:
    if isinstance(data, Result):
        labels = [row.label for row in rows_of(data.settings) if row.name == name]
        source, known = run_reference(data, labels, purify)
        columns = (
            np.asarray(c, float) for c in (range(len(labels)), data[name].mean, data[name].error, known)
        )
        yield _Profile(point_title(data.settings), source, *columns)
        return
    grid = with_axes(data, "observable", "beta", "mu")
    grid = grid.isel(observable=grid["profile"].values == name)
    source, reference = sweep_reference(grid, purify)
    grid = grid.assign(reference=reference)
    for beta, mu in product(grid["beta"].values, grid["mu"].values):
        point = grid.sel(beta=beta, mu=mu)
        title = point_title({"beta": beta, "mu": mu})
        yield _Profile(title, source, *(point[c].values for c in ("position", "mean", "error", "reference")))
