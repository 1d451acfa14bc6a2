"""Saving and loading."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import PathLike, atomic_write, read_path, require_writable
from ..sampling import Result
from ._datasets import RESPONSE, RESULT, SWEEP, VERSIONS, kind_of
from ._export import export_csv
from ._result_format import ROOT, result_from, result_groups
from ._sweep_format import current_sweep

if TYPE_CHECKING:
    from xarray import Dataset

_HDF5 = b"\x89HDF\r\n\x1a\n"


def require_destination(path: PathLike, overwrite: bool) -> Path:
    target = read_path("path", path)
    require_writable(target, overwrite)
    return target


def save(data: Result | Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a result, a sweep or a response, whole or not at all.

    Args:
        data: What `qmetts`, `sweep`, `thermodynamics` or `response` returned.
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
    if not isinstance(data, Result) and kind_of(data) not in (SWEEP, RESPONSE):
        raise TypeError(
            "data must be what qm.qmetts, qm.sweep, qm.thermodynamics or qm.response returned, but is of "
            f"type {type(data).__name__}."
        )
    if target.suffix.lower() == ".csv":
        export_csv(data, target, overwrite=overwrite)
        return
    with atomic_write(target, overwrite=overwrite) as scratch:
        scratch.write_bytes(_netcdf(result_groups(data) if isinstance(data, Result) else {ROOT: data}))


def _netcdf(groups: Mapping[str, Dataset]) -> bytes:
    """In memory, since HDF5 cannot recover from a failed write."""
    from xarray.backends import H5NetCDFStore

    content = io.BytesIO()
    # Beside a Dask client, to_netcdf would take a lock on the cluster.
    with H5NetCDFStore.open(content, mode="w", lock=False) as root:
        for group, dataset in groups.items():
            numeric = [n for n, v in dataset.variables.items() if v.dtype.kind in "fiu" and v.ndim and v.size]
            dataset.drop_encoding().dump_to_store(
                root if group == ROOT else root.get_child_store(group),
                encoding={name: {"fletcher32": True} for name in numeric},
            )
    return content.getvalue()


def load(path: PathLike) -> Any:
    """Read a netCDF file that `save` or `sweep` wrote, as a `Result` or an `xarray.Dataset`.

    Args:
        path: The file.

    Examples:
        >>> _ = qm.sweep(qm.z2_chain(2), beta=[0.5, 1.0], samples=100, path="sweep.nc")
        >>> qm.load("sweep.nc")["mean"].shape
        (4, 2, 1)
    """
    source = read_path("path", path)
    with source.open("rb") as file:
        if file.read(len(_HDF5)) != _HDF5:
            raise ValueError(
                f"{source} is not a netCDF file of qmetts-pl. CSV exports and checkpoints do not load."
            )
    try:
        groups = _read_groups(source)
        kind, version = str(kind_of(groups[ROOT])), groups[ROOT].attrs.get("format_version")
        if version in range(1, VERSIONS.get(kind, 0) + 1):
            if kind == RESULT:
                return result_from(groups)
            return (current_sweep if kind == SWEEP else _current_response)(groups[ROOT])
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{source} is damaged: {error}") from None
    if kind in VERSIONS:
        raise ValueError(f"{source} has format version {version}, which needs a newer qmetts-pl.")
    raise ValueError(f"{source} is a netCDF file, but qmetts-pl did not write it.")


def _current_response(dataset: Dataset) -> Dataset:
    """Format 1 did not hold the device's bias."""
    if dataset.attrs["format_version"] == 1 and "mean" in dataset:
        unknown = dataset["mean"].dims, np.full(dataset["mean"].shape, np.nan)
        dataset = dataset.assign(device_bias=unknown, device_bias_error=unknown)
    return dataset.assign_attrs(format_version=VERSIONS[RESPONSE])


def _read_groups(source: Path) -> dict[str, Dataset]:
    import xarray

    groups = xarray.open_groups(source, engine="h5netcdf", decode_times=False, phony_dims="sort", lock=False)
    try:
        return {name: dataset.load() for name, dataset in groups.items()}
    finally:
        for dataset in groups.values():
            dataset.close()
