"""Saving and loading."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._files import PathLike, atomic_write, read_path, require_writable
from ..sampling import Result
from ._datasets import RESULT, SWEEP, VERSION, result_dataset, result_from

if TYPE_CHECKING:
    from xarray import Dataset

_HDF5 = b"\x89HDF\r\n\x1a\n"


def require_destination(path: PathLike, overwrite: bool) -> Path:
    target = read_path("path", path)
    require_writable(target, overwrite)
    return target


def save(data: Result | Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a result or a sweep, whole or not at all.

    Args:
        data: What `qmetts` or `sweep` returned.
        path: A name that ends in `.csv` exports a table of the estimates. Any other gets netCDF, which
            holds everything and which `load` reads.
        overwrite: Replace a file that exists.

    Examples:
        >>> result = qm.qmetts(qm.z2_chain(2), beta=1.0, samples=100)
        >>> qm.save(result, "run.nc")
        >>> qm.load("run.nc")["energy"].mean == result["energy"].mean
        True
    """
    target = require_destination(path, overwrite)
    if not isinstance(data, Result) and getattr(data, "attrs", {}).get("format") != SWEEP:
        raise TypeError(
            f"data must be what qm.qmetts or qm.sweep returned, but is of type {type(data).__name__}."
        )
    dataset = result_dataset(data) if isinstance(data, Result) else data
    if target.suffix.lower() != ".csv":
        with atomic_write(target, overwrite=overwrite) as scratch:
            scratch.write_bytes(_netcdf(dataset))
        return
    if isinstance(data, Result):
        point = {name: data.settings[name] for name in ("beta", "mu")}
        dataset = dataset[["mean", "error", "tau", "flags"]].assign(point)
    frame = dataset.expand_dims([name for name in ("observable",) if name not in dataset.dims]).to_dataframe()
    frame = frame.reset_index()
    write_csv(target, list(frame.columns), frame.itertuples(index=False), overwrite=overwrite)


def _netcdf(dataset: Dataset) -> bytes:
    """In memory, since HDF5 cannot recover from a failed write."""
    from xarray.backends import H5NetCDFStore

    numeric = [name for name, v in dataset.variables.items() if v.dtype.kind in "fiu" and v.ndim and v.size]
    content = io.BytesIO()
    # Beside a Dask client, to_netcdf would take a lock on the cluster.
    with H5NetCDFStore.open(content, mode="w", lock=False) as store:
        dataset.drop_encoding().dump_to_store(
            store, encoding={name: {"fletcher32": True} for name in numeric}
        )
    return content.getvalue()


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


def load(path: PathLike) -> Any:
    """Read a netCDF file that `save` or `sweep` wrote, as a `Result` or an `xarray.Dataset`.

    Args:
        path: The file.

    Examples:
        >>> _ = qm.sweep(qm.z2_chain(2), beta=[0.5, 1.0], samples=100, path="sweep.nc")
        >>> qm.load("sweep.nc")["mean"].shape
        (4, 2, 1)
    """
    import xarray

    source = read_path("path", path)
    with source.open("rb") as file:
        if file.read(len(_HDF5)) != _HDF5:
            raise ValueError(
                f"{source} is not a netCDF file of qmetts-pl. CSV exports and checkpoints do not load."
            )
    try:
        dataset = xarray.load_dataset(
            source, engine="h5netcdf", decode_times=False, phony_dims="sort", lock=False
        )
        kind, version = dataset.attrs.get("format"), dataset.attrs.get("format_version")
        if kind in (RESULT, SWEEP) and version == VERSION:
            return result_from(dataset) if kind == RESULT else dataset
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{source} is damaged: {error}") from None
    if kind in (RESULT, SWEEP):
        raise ValueError(f"{source} has format version {version}, which needs a newer qmetts-pl.")
    raise ValueError(f"{source} is a netCDF file, but qmetts-pl did not write it.")
