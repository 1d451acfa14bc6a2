"""Tables for other programs: one line for each observable at each point."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._files import atomic_write
from ..sampling import Result
from ._datasets import with_axes
from ._result_format import result_dataset

if TYPE_CHECKING:
    from xarray import Dataset


def export_csv(data: Result | Dataset, path: Path, *, overwrite: bool) -> None:
    dataset = _estimates_of(data) if isinstance(data, Result) else _without_further_axes(data)
    frame = with_axes(dataset, "observable").to_dataframe().reset_index()
    write_csv(path, list(frame.columns), frame.itertuples(index=False), overwrite=overwrite)


def _estimates_of(result: Result) -> Dataset:
    dataset = result_dataset(result)
    table = dataset[["mean", "error", "tau", "flags"]].assign({n: result.settings[n] for n in ("beta", "mu")})
    for scale, run in (result.unmitigated or {}).items():
        table = table.assign(_at_scale(scale, *(result_dataset(run)[name] for name in ("mean", "error"))))
    return table.assign(dataset[["bias", "bias_covers", "device_bias", "device_bias_error"]])


def _without_further_axes(data: Dataset) -> Dataset:
    """Each noise scale gets its own columns. A response's spectrum and correlations are left out."""
    for scale in data["noise_scale"].values if "noise_scale" in data.dims else ():
        run = data.sel(noise_scale=scale, drop=True)
        data = data.assign(_at_scale(scale, run["unmitigated_mean"], run["unmitigated_error"]))
    return data.drop_dims(["noise_scale", "frequency", "other_time"], errors="ignore")


def _at_scale(scale: int, mean: Any, error: Any) -> dict[str, Any]:
    return {f"mean_at_noise_scale_{scale}": mean, f"error_at_noise_scale_{scale}": error}


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], *, overwrite: bool) -> None:
    with (
        atomic_write(path, overwrite=overwrite) as scratch,
        scratch.open("w", newline="", encoding="utf-8") as file,
    ):
        csv.writer(file).writerows([map(_cell, row) for row in (header, *rows)])


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run this as a formula.
        return (
            "'" + value
            if value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r")
            else value
        )
    return "" if isinstance(value, float) and math.isnan(value) else value
