"""What the figures share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to this many logical qubits, a figure may take whole matrices for its exact values.
EXACT_QUBITS = 10
#: The look of means with error bars.
POINTS: dict[str, Any] = {"fmt": "o", "markersize": 3.5, "capsize": 2, "elinewidth": 1}
_LISTED_NAMES = 12


def axes_for(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(5.5, 3.8), layout="constrained")[1]


def as_text(name: str) -> str:
    """A user's name as a label: matplotlib would read dollars as mathematics."""
    return name.replace("_", " ").replace("$", r"\$")


def point_title(settings: Mapping[str, Any]) -> str:
    scale = f", noise scale {settings['noise_scale']}" if "noise_scale" in settings else ""
    return rf"$\beta = {settings['beta']:g}$, $\mu = {settings['mu']:g}${scale}"


def require_name(name: str, labels: Sequence[str], holder: str) -> None:
    if name in labels:
        return
    if members := [label for label in labels if label.startswith(f"{name}[")]:
        raise ValueError(f"{name} is a profile. Use qm.plot_profile, or name one operator: {members[0]!r}.")
    listed = ", ".join(labels[:_LISTED_NAMES]) + ", ..." * (len(labels) > _LISTED_NAMES)
    raise ValueError(f"The {holder} has no observable {name!r}. It has {listed}.")
