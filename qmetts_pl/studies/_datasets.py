"""What the datasets of results, sweeps and responses share. docs/formats.md describes them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._version import __version__
from ..models import member_key
from ..sampling import Result
from ..statistics import Estimate, components

if TYPE_CHECKING:
    from xarray import Dataset

RESULT, SWEEP, RESPONSE = "qmetts-pl result", "qmetts-pl sweep", "qmetts-pl response"
#: The version that is written. Every earlier one is read.
VERSIONS = {RESULT: 3, SWEEP: 3, RESPONSE: 2}
_NO_COUNTS = ("estimates", "states", "settings", "unmitigated")


class Row(NamedTuple):
    """One entry along `observable`: a whole observable, or one operator of a profile."""

    name: str
    position: int | None = None

    @property
    def label(self) -> str:
        return self.name if self.position is None else member_key(self.name, self.position)


def rows_of(settings: Mapping[str, Any]) -> list[Row]:
    rows = []
    for name, record in settings["model"]["observables"].items():
        rows += [Row(name, n) for n in range(len(record))] if isinstance(record, list) else [Row(name)]
    return rows


def row_coordinates(rows: Sequence[Row]) -> dict[str, Any]:
    coordinates: dict[str, Any] = {"observable": texts([row.label for row in rows])}
    if any(row.position is not None for row in rows):
        coordinates["profile"] = "observable", texts(["" if r.position is None else r.name for r in rows])
        coordinates["position"] = "observable", [-1 if r.position is None else r.position for r in rows]
    return coordinates


def row_estimates(result: Result) -> Iterator[tuple[Row, Estimate]]:
    for name, value in result.items():
        if np.ndim(value.mean):
            yield from ((Row(name, n), part) for n, part in enumerate(components(value)))
        else:
            yield Row(name), value


def row_values(values: Mapping[str, Any], rows: Sequence[Row]) -> list[float]:
    """From what `exact` returns. A name that it lacks gives NaN."""
    return [float(np.ravel(values[r.name])[r.position or 0]) if r.name in values else np.nan for r in rows]


def counts_of(result: Result) -> dict[str, Any]:
    """The fields of a result that are plain data, apart from its settings."""
    return {
        field.name: getattr(result, field.name) for field in fields(result) if field.name not in _NO_COUNTS
    }


def texts(values: Any) -> NDArray[np.object_]:
    """Of any length, where NumPy's own strings would have a fixed one."""
    return np.array(values, str).astype(object)


def attributes(kind: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": kind,
        "format_version": VERSIONS[kind],
        "settings": json.dumps(settings),
        "versions": _package_versions(),
    }


def kind_of(data: Any) -> str | None:
    return RESULT if isinstance(data, Result) else getattr(data, "attrs", {}).get("format")


def settings_of(data: Dataset) -> dict[str, Any]:
    return json.loads(data.attrs["settings"])


def with_axes(data: Dataset, *axes: str) -> Dataset:
    """A selection, with the dimensions back that it dropped, and the coordinates along them."""
    companions = {"observable": ("profile", "position"), "beta": ("temperature",)}
    for axis in axes:
        if axis not in data.dims:
            along = {n: (axis, [data[n].item()]) for n in companions.get(axis, ()) if n in data.coords}
            data = data.expand_dims(axis).assign_coords(along)
    return data


@cache
def _package_versions() -> str:
    others = ("pennylane", "pennylane-lightning", "jax", "optax", "numpy", "scipy")
    return json.dumps({"qmetts-pl": __version__, **{name: version(name) for name in others}})
