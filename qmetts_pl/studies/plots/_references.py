"""The lines that a figure sets beside sampled points, and their name: "exact" or "purification"."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._arrays import Floats
from ...analysis import Purification
from ...models import model_from_record
from ...sampling import Result
from .._datasets import row_values, rows_of, settings_of
from .._generator import StoredGenerator
from .._reference import allowance, exact_if_affordable, purified, read_purify
from .._thermodynamics import POTENTIALS, exact_potentials
from ._style import EXACT_QUBITS

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

#: A stored run does not tell how long it took. No sample takes less than this for each logical qubit.
_SAMPLE_SECONDS = 2e-4
#: However long the run was, nobody waits longer for a figure.
_FIGURE_SECONDS = 5.0
#: The title of a figure whose lines have no entry in the legend.
TITLES = {"exact": "lines are exact", "purification": "lines are from purification"}


def run_reference(result: Result, labels: Sequence[str], purify: bool | None) -> tuple[str, list[float]]:
    """Of a run's observables and of the operators of its profiles. NaN where they are too costly."""
    settings = result.settings
    rows = [row for row in rows_of(settings) if row.label in labels]
    model, beta, mu = model_from_record(settings["model"]), settings["beta"], settings["mu"]
    if known := exact_if_affordable(model, beta=beta, mu=mu, observables={row.name for row in rows}):
        return "exact", row_values(known, rows)
    (found,) = _purified(
        json.dumps(settings["model"]), (beta,), mu, _seconds(settings, result.samples, purify)
    )
    return "purification", row_values(found or {}, rows)


def sweep_reference(grid: Dataset, purify: bool | None) -> tuple[str, DataArray]:
    """Over observable, β and μ. Purification fills in what the sweep does not hold."""
    if grid["exact"].notnull().any():
        return "exact", grid["exact"]
    values = grid.get("purification", grid["exact"]).transpose("mu", "beta", "observable").copy()
    known = {row.label: row for row in rows_of(settings_of(grid))}
    rows = [known[label] for label in grid["observable"].values]
    for curve, mu in zip(values.values, grid["mu"].values, strict=True):
        missing = np.flatnonzero(np.isnan(curve).any(1))
        for place, found in zip(missing, _along(grid, grid["beta"].values[missing], mu, purify), strict=True):
            curve[place] = row_values(found or {}, rows)
    return "purification", values


def potential_reference(grid: Dataset, name: str, purify: bool | None) -> tuple[str, Floats]:
    """One of `POTENTIALS`, over β and μ."""
    generator, betas, mus = StoredGenerator(settings_of(grid), ()), grid["beta"].values, grid["mu"].values
    if generator.model.logical_qubits <= EXACT_QUBITS:
        return "exact", np.transpose([exact_potentials(generator, betas, mu)[name] for mu in mus])
    values = np.full((len(betas), len(mus)), np.nan)
    for column, mu in enumerate(mus):
        for row, found in enumerate(_along(grid, betas, mu, purify, for_potentials=True)):
            if found:
                beta, log_partition = betas[row], found.log_partition
                entropy = log_partition + beta * (found["energy"] - mu * found.get("number", 0.0))
                potentials = log_partition, entropy, -log_partition / beta if beta else -np.inf
                values[row, column] = potentials[POTENTIALS.index(name)]
    return "purification", values


def _along(
    grid: Dataset, betas: Floats, mu: float, purify: bool | None, for_potentials: bool = False
) -> Sequence[Purification | None]:
    if not len(betas):
        return []
    settings = settings_of(grid)
    seconds = _seconds(settings, int(np.sum(grid.get("samples", 0))), purify) / grid.sizes["mu"]
    return _purified(json.dumps(settings["model"]), tuple(betas), float(mu), seconds, for_potentials)


def _seconds(settings: Mapping[str, Any], samples: int, purify: bool | None) -> float:
    model = model_from_record(settings["model"])
    run_seconds = _SAMPLE_SECONDS * samples * model.logical_qubits
    return allowance(read_purify(purify, model), min(run_seconds, _FIGURE_SECONDS))


@lru_cache(maxsize=64)
def _purified(
    record: str, betas: tuple[float, ...], mu: float, seconds: float, for_potentials: bool = False
) -> Sequence[Purification | None]:
    """Every observable at once, so that the panels of a sheet share one cooling."""
    model = model_from_record(json.loads(record))
    observables: Any = ["energy", *([{"number": model.number}] if mu else [])] if for_potentials else None
    return purified(model, betas, mu, observables, seconds)
