"""Pictures of several panels, written to a file without a display."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from ..._files import PathLike, atomic_write, read_path
from ...ite import QITE
from ...models import BASES, model_from_record
from ...sampling import Result
from .._datasets import RESPONSE, RESULT, SWEEP, kind_of, rows_of
from .._storage import load, require_destination
from .._thermodynamics import POTENTIALS, thermodynamics
from ._infidelity import plot_infidelity
from ._profiles import plot_profile, profile_names
from ._responses import plot_response, plot_spectrum
from ._runs import plot_autocorrelation, plot_extrapolation, plot_trace, plot_visits
from ._style import EXACT_QUBITS
from ._sweeps import plot_curve, plot_map

Panels: TypeAlias = list[Callable[..., Any]]
#: What each format holds, and its plots.
_KINDS = {
    RESULT: ("run", ("visits", "trace", "autocorrelation", "infidelity", "extrapolation", "profile")),
    SWEEP: ("sweep", ("curve", "map", "tau", "profile", "thermodynamics")),
    RESPONSE: ("response", ("response", "spectrum")),
}
PLOT_KINDS = tuple(dict.fromkeys(kind for _, kinds in _KINDS.values() for kind in kinds))
_WITH_REFERENCES = (plot_curve, plot_profile, plot_extrapolation)
#: More panels than this are no picture that anyone reads.
_MOST_PANELS = 48


def write_sheet(panels: Sequence[Callable[..., Any]], columns: int, path: Path, *, overwrite: bool) -> None:
    """Each panel is called with `ax=`."""
    from matplotlib.figure import Figure

    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4.8 * columns, 3.5 * rows), layout="constrained")
    kind = path.suffix.removeprefix(".").lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path} does not end in a picture format, such as .png, .pdf or .svg.")
    for position, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(rows, columns, position))
    with atomic_write(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch, format=kind, dpi=150)


def plot_file(
    source: PathLike,
    picture: PathLike | None,
    *,
    kind: str | None,
    names: Sequence[str] | None,
    x: str | None,
    overwrite: bool,
    purify: bool | None = None,
) -> Path:
    """Draw a stored run, sweep or response, with a panel for each observable. Returns the picture's path."""
    data = load(source)
    target = require_destination(picture or read_path("file", source).with_suffix(".png"), overwrite)
    holder, allowed = _KINDS[str(kind_of(data))]
    if kind not in (None, *allowed):
        raise ValueError(f"{source} holds a {holder}, whose plots are {', '.join(allowed)}.")
    if kind == "profile":
        panels: Panels = [partial(plot_profile, data, name) for name in names or profile_names(data)]
    elif holder == "run":
        panels = _run_panels(data, kind, names)
    else:
        panels = (
            _sweep_panels(data, kind, names, x) if holder == "sweep" else _response_panels(data, kind, names)
        )
    if not panels:
        raise ValueError(
            f"{source} has nothing to draw as {kind!r}. Choose another --kind, or --observables."
        )
    if len(panels) > _MOST_PANELS:
        raise ValueError(f"The picture would have {len(panels)} panels. Choose some with --observables.")
    panels = [partial(p, purify=purify) if getattr(p, "func", p) in _WITH_REFERENCES else p for p in panels]
    write_sheet(panels, 2 if len(panels) == 4 else min(len(panels), 3), target, overwrite=overwrite)
    return target


def _run_panels(result: Result, kind: str | None, names: Sequence[str] | None) -> Panels:
    if kind == "infidelity":
        model, settings = model_from_record(result.settings["model"]), result.settings
        state = None if model.logical_qubits <= 4 else result.states[0]
        point = {"beta": settings["beta"], "mu": settings["mu"]}

        def both_orders(ax: Any) -> None:
            for order in (1, 2):
                plot_infidelity(
                    model, state, **point, method=QITE(order=order), label=f"order {order}", ax=ax
                )

        return [both_orders]
    profiles, rows = profile_names(result), rows_of(result.settings)
    chosen = list(names or result)
    singles = [name for name in chosen if name not in profiles]
    plots = {
        "trace": plot_trace,
        "autocorrelation": plot_autocorrelation,
        "extrapolation": plot_extrapolation,
    }
    if kind in plots:
        members = [row.label for row in rows if row.name in chosen]
        return [partial(plots[kind], result, name) for name in singles or members]
    visits = partial(plot_visits, result, basis=min({s.basis for s in result.states}, key=BASES.index))
    if kind:
        return [visits]
    first = singles[0] if singles else next(row.label for row in rows if row.name == chosen[0])
    # A large model visits no state twice.
    revisits = len(set(result.states)) < result.samples / 2 or len(result.states[0].bits) <= EXACT_QUBITS
    return [
        *[visits] * revisits,
        *(
            partial(plot, result, first)
            for name, plot in plots.items()
            if name != "extrapolation" or result.unmitigated
        ),
        *(partial(plot_profile, result, name) for name in chosen if name in profiles),
    ]


def _sweep_panels(data: Any, kind: str | None, names: Sequence[str] | None, x: str | None) -> Panels:
    profiles, labels = profile_names(data), list(data["observable"].values.flat)
    potentials = [name for name in POTENTIALS if name in data]
    if kind == "thermodynamics":
        names, x = names or POTENTIALS, x or "beta"
    if not potentials and set(names or ()) & set(POTENTIALS) - set(labels):
        data = thermodynamics(data)
    if not names:
        plain = [label for label in labels if not label.startswith(tuple(f"{name}[" for name in profiles))]
        names = [*plain, *potentials * (kind != "tau"), *profiles * (kind is None)]
    if kind in ("curve", "thermodynamics") or (
        kind is None and (x or min(data["beta"].size, data["mu"].size) < 4)
    ):
        plot = partial(plot_curve, x=x)
    else:
        plot = partial(plot_map, quantity="tau" if kind == "tau" else "mean")
    return [partial(plot_profile if name in profiles else plot, data, name) for name in names]


def _response_panels(data: Any, kind: str | None, names: Sequence[str] | None) -> Panels:
    plots = {"response": plot_response, "spectrum": plot_spectrum}
    kinds = [kind] if kind else ["response", *["spectrum"] * ("spectrum" in data)]
    return [
        partial(plots[each], data, name) for each in kinds for name in names or data["observable"].values.flat
    ]
