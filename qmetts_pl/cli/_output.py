"""What the commands print."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display import table, with_error
from ..analysis import Purification
from ..sampling import Result
from ..studies import POTENTIALS, counts_of

if TYPE_CHECKING:
    from xarray import Dataset

_FIELDS = ("mean", "error", "tau", "flags", "bias", "bias_covers", "device_bias", "device_bias_error")


def run_as_json(result: Result, known: Mapping[str, Any]) -> str:
    return json.dumps(_plain(result, known), allow_nan=False, default=np.ndarray.tolist)


def _references(known: Mapping[str, Any], name: str) -> dict[str, Any]:
    if isinstance(known, Purification):
        return {"exact": None, "purification": known[name], "purification_error": known.errors[name]}
    return {"exact": known.get(name), "purification": None, "purification_error": None}


def _plain(result: Result, known: Mapping[str, Any]) -> dict[str, Any]:
    observables = {
        name: {**{field: getattr(value, field) for field in _FIELDS}, **_references(known, name)}
        for name, value in result.items()
    }
    runs = {scale: _plain(run, known) for scale, run in (result.unmitigated or {}).items()}
    return {
        "observables": observables,
        "samples": result.samples,
        "seed": result.seed,
        "route": result.route,
        "settings": result.settings,
        **counts_of(result),
        "unmitigated": runs or None,
    }


def sweep_lines(data: Dataset) -> Iterator[str]:
    points = list(product(data["beta"].values, data["mu"].values))
    source = "purification" if data["purification"].notnull().any() else "exact"
    rows = [["observable", "β", "μ", "mean ± error", "τ", "bias", source, "flags"]]
    columns = (data[name].values.ravel() for name in ("mean", "error", "tau", "bias", source, "flags"))
    for (name, (beta, mu)), mean, error, tau, bias, known, flags in zip(
        product(data["observable"].values, points), *columns, strict=True
    ):
        numbers = with_error(mean, error), f"{tau:.2f}", f"{bias:.1g}", f"{known:.6g}"
        rows.append([name, f"{beta:g}", f"{mu:g}", *numbers, flags])
    for name in [name for name in POTENTIALS if name in data]:
        columns = (data[n].values.ravel() for n in (name, f"{name}_error", f"{name}_bias", "coarse"))
        for (beta, mu), mean, error, bias, coarse in zip(points, *columns, strict=True):
            numbers = with_error(mean, error), "", f"{bias:.1g}", ""
            rows.append([name, f"{beta:g}", f"{mu:g}", *numbers, "coarse" * coarse])
    yield from table(rows)
    yield f"seed {json.loads(data.attrs['settings'])['seed']}"
    for (beta, mu), notes in zip(points, data["notes"].values.ravel(), strict=True):
        if notes:
            yield f"warning: β = {beta:g}, μ = {mu:g}: {notes}"
