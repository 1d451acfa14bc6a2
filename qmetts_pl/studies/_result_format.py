"""A `Result` as the groups of a netCDF file, and back."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..models import BASES, BasisState
from ..sampling import Result
from ..statistics import NUMBERS, Estimate, stack
from ._datasets import RESULT, attributes, counts_of, row_coordinates, row_estimates, settings_of, texts

if TYPE_CHECKING:
    from xarray import Dataset

ROOT, _SCALE = "/", "/noise_scale_"
#: The other numbers of an `Estimate` may be None. That is stored as NaN, and an earlier format may lack them.
_ALWAYS_KNOWN = ("mean", "error", "tau")


def result_groups(result: Result) -> dict[str, Dataset]:
    """The result at the root, and a group for the run at each noise scale."""
    scales = {f"{_SCALE}{scale}": run for scale, run in (result.unmitigated or {}).items()}
    return {group: result_dataset(run) for group, run in {ROOT: result, **scales}.items()}


def result_from(groups: Mapping[str, Dataset]) -> Result:
    result = _single_result(groups[ROOT])
    scales = result.settings.get("mitigate")
    if not scales:
        return result
    return replace(result, unmitigated={n: _single_result(groups[f"{_SCALE}{n}"]) for n in scales})


def result_dataset(result: Result) -> Dataset:
    import xarray

    rows, estimates = zip(*row_estimates(result), strict=True)

    def column(name: str, dtype: type = float) -> tuple[str, Any]:
        return "observable", np.array([getattr(value, name) for value in estimates], dtype)

    unknown = np.full(result.samples, np.nan)
    noiseless = [unknown if value.noiseless_series is None else value.noiseless_series for value in estimates]
    variables = {
        **{name: column(name) for name in NUMBERS},
        "window": column("window", int),
        "flags": ("observable", texts([" ".join(value.flags) for value in estimates])),
        "bias_covers": ("observable", texts([value.bias_covers or "" for value in estimates])),
        "series": (("observable", "sample"), np.array([value.series for value in estimates])),
        "noiseless_series": (("observable", "sample"), np.array(noiseless)),
        "basis": (
            "sample",
            np.array([BASES.index(state.basis) for state in result.states], np.uint8),
            {"flag_values": np.arange(len(BASES), dtype=np.uint8), "flag_meanings": " ".join(BASES)},
        ),
        "bits": (("sample", "logical_qubit"), np.array([state.bits for state in result.states], np.uint8)),
    }
    described = {**attributes(RESULT, result.settings), "counts": json.dumps(counts_of(result))}
    return xarray.Dataset(variables, row_coordinates(rows), described)


def _single_result(dataset: Dataset) -> Result:
    if dataset.attrs["format_version"] == 1:
        dataset = dataset.rename(in_x_basis="basis")
    rows, which = np.unique(np.column_stack([dataset["basis"], dataset["bits"]]), axis=0, return_inverse=True)
    distinct = [BasisState(BASES[row[0]], row[1:]) for row in rows.tolist()]
    counts = json.loads(dataset.attrs["counts"])
    return Result(
        estimates=_estimates(dataset),
        states=tuple(distinct[position] for position in which.ravel()),
        settings=settings_of(dataset),
        **{**counts, "chain_lengths": tuple(counts["chain_lengths"])},
    )


def _estimates(dataset: Dataset) -> dict[str, Estimate]:
    columns = {name: v.values for name, v in dataset.variables.items() if "observable" in v.dims}
    parts: defaultdict[tuple[str, bool], list[Estimate]] = defaultdict(list)
    for n, label in enumerate(columns["observable"]):
        row = {name: values[n] for name, values in columns.items()}
        numbers: dict[str, Any] = {name: float(row.get(name, np.nan)) for name in NUMBERS}
        numbers |= {name: None for name in NUMBERS if name not in _ALWAYS_KNOWN and np.isnan(numbers[name])}
        profile = str(row.get("profile", ""))
        parts[profile or str(label), bool(profile)].append(
            Estimate(
                **numbers,
                series=row["series"],
                noiseless_series=None if numbers["device_bias"] is None else row["noiseless_series"],
                window=int(row["window"]),
                flags=tuple(row["flags"].split()),
                bias_covers=str(row.get("bias_covers", "")) or None,
            )
        )
    return {name: stack(values) if profile else values[0] for (name, profile), values in parts.items()}
