"""A sweep as a dataset, and the points that it is made of."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..sampling import Result, run_notes
from ..statistics import NUMBERS
from ._datasets import SWEEP, VERSIONS, attributes, row_coordinates, row_estimates, row_values, rows_of, texts
from ._generator import energy_number_correlation

if TYPE_CHECKING:
    from xarray import Dataset

#: A sweep's variables, each with its value at a point that has not finished, or in a file that lacks it.
_PER_OBSERVABLE = {
    "mean": math.nan,
    "error": math.nan,
    "tau": math.nan,
    "bias": math.nan,
    "device_bias": math.nan,
    "device_bias_error": math.nan,
    "exact": math.nan,
    "purification": math.nan,
    "purification_error": math.nan,
    "flags": "",
}
_PER_NOISE_SCALE = {"unmitigated_mean": math.nan, "unmitigated_error": math.nan}
_COUNTS = {
    "seed": 0,
    "samples": 0,
    "circuit_executions": 0,
    "shots_drawn": 0,
    "submissions": 0,
    "jobs": math.nan,
    "unphysical": math.nan,
    "discarded": math.nan,
    "mean_infidelity": math.nan,
    "worst_infidelity": math.nan,
    "converged": 0,
    "capped": 0,
    "route": "",
}
_PER_POINT = {
    "status": "pending",
    "failure": "",
    **_COUNTS,
    "notes": "",
    "bias_covers": "",
    "energy_number_correlation": math.nan,
}
#: The variables of one (β, μ).
Point: TypeAlias = dict[str, Any]


def identity(value: float) -> float:
    """0.3 and 0.1 + 0.2 are the same point."""
    return float(f"{value:.12g}") + 0.0


def _array(values: Any, like: Any) -> NDArray[Any]:
    return texts(values) if isinstance(like, str) else np.array(values, type(like))


def sweep_dataset(
    points: Mapping[tuple[float, float], Point],
    betas: Sequence[float],
    mus: Sequence[float],
    settings: Mapping[str, Any],
) -> Dataset:
    import xarray

    rows, scales = rows_of(settings), settings.get("mitigate")
    grid = [[points.get((identity(beta), identity(mu)), {}) for mu in mus] for beta in betas]

    def gathered(blanks: Mapping[str, Any], **sizes: int) -> dict[str, Any]:
        variables = {}
        for name, blank in blanks.items():
            empty = np.full(list(sizes.values()), blank)
            values = [[point.get(name, empty) for point in row] for row in grid]
            variable = xarray.Variable(("beta", "mu", *sizes), _array(values, blank))
            variables[name] = variable.transpose("observable", ..., missing_dims="ignore")
        return variables

    variables = gathered(_PER_OBSERVABLE, observable=len(rows)) | gathered(_PER_POINT)
    temperatures = [identity(1 / beta) if beta else math.inf for beta in betas]
    coordinates = {"beta": list(betas), "mu": list(mus), "temperature": ("beta", temperatures)}
    if scales:
        variables |= gathered(_PER_NOISE_SCALE, noise_scale=len(scales), observable=len(rows))
        coordinates["noise_scale"] = list(scales)
    return xarray.Dataset(variables, row_coordinates(rows) | coordinates, attributes(SWEEP, settings))


def current_sweep(dataset: Dataset) -> Dataset:
    """A stored sweep in today's format, with NaN for what an earlier one did not hold."""
    if dataset.attrs["format_version"] == VERSIONS[SWEEP]:
        return dataset
    unknown = {
        name: (dataset[like].dims, _array(np.full(dataset[like].shape, blank), blank))
        for like, blanks in (("mean", _PER_OBSERVABLE), ("status", _PER_POINT))
        for name, blank in blanks.items()
        if like in dataset and name not in dataset and (blank == "" or blank is math.nan)
    }
    return dataset.assign(unknown).assign_attrs(format_version=VERSIONS[SWEEP])


def stored_points(dataset: Dataset) -> dict[tuple[float, float], Point]:
    """Those that are done, and those that failed."""
    names = [*_PER_OBSERVABLE, *_PER_POINT, *(_PER_NOISE_SCALE if "noise_scale" in dataset.dims else ())]
    order = "beta", "mu", "noise_scale", "observable"
    arrays = {n: dataset[n].transpose(*order, missing_dims="ignore").values for n in names if n in dataset}
    return {
        (identity(beta), identity(mu)): {name: values[row, column] for name, values in arrays.items()}
        for row, beta in enumerate(dataset["beta"].values)
        for column, mu in enumerate(dataset["mu"].values)
        if arrays["status"][row, column] != "pending"
    }


def point_of(result: Result, exact: Mapping[str, Any]) -> Point:
    def column(run: Result, name: str) -> list[Any]:
        return [getattr(value, name) for _, value in row_estimates(run)]

    runs = list((result.unmitigated or {}).values())
    return {
        **{name: column(result, name) for name in NUMBERS if name in _PER_OBSERVABLE},
        **{f"unmitigated_{name}": [column(run, name) for run in runs] for name in ("mean", "error")},
        **{name: value for name in _COUNTS if (value := getattr(result, name)) is not None},
        "exact": row_values(exact, rows_of(result.settings)),
        "flags": [" ".join(flags) for flags in column(result, "flags")],
        "bias_covers": column(result, "bias_covers")[0] or "",
        "status": "done",
        "notes": "; ".join(run_notes(result)),
        "energy_number_correlation": energy_number_correlation(result),
    }
