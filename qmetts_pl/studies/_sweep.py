"""Runs over a grid of β and μ."""

from __future__ import annotations

import json
import struct
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, MappingView, Sequence
from contextlib import closing, nullcontext
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pennylane.pauli import PauliSentence, PauliWord

from .._checks import QMETTSWarning, real
from .._display import progress_bar
from .._executors import outcomes, require_executor
from .._files import PathLike, exclusive, read_path
from .._memory import require_memory
from ..ite import ITEProblem
from ..models import Model
from ..sampling import Checkpoint, Plan, contradiction, plan_run, read_options, run_as_recorded, witness_of
from ..statistics import FLAGS
from ._datasets import SWEEP, kind_of, rows_of, settings_of
from ._reference import exact_if_affordable, purify_points, read_purify
from ._storage import load, save
from ._sweep_format import Point, identity, point_of, stored_points, sweep_dataset

if TYPE_CHECKING:
    from xarray import Dataset

#: The flags which say that a mean may lie far outside its error bar. Each has those flags beside which it
#: is no news: the least bias exceeds an error bar that is 0, or too small for want of samples.
_GRAVE_FLAGS = {
    "stuck": (),
    "ite_bias": ("constant", "rare_values", "too_short"),
    "extrapolation": (),
    "device_noise": (),
}


def sweep(
    model: Model,
    *,
    beta: Any = None,
    mu: Any = 0.0,
    executor: Any = None,
    path: PathLike | None = None,
    temperature: Any = None,
    progress: bool = False,
    purify: bool | None = None,
    **options: Any,
) -> Dataset:
    """Run `qmetts` at every point of a grid.

    Each point's seed depends only on the sweep's seed and the point, so every executor gives the same
    numbers. A point that fails warns, holds NaN and names its error in `"failure"`. Points that are flagged
    `"stuck"`, `"ite_bias"`, `"extrapolation"` or `"device_noise"` warn too.

    Args:
        model: The model.
        beta: One or several inverse temperatures.
        mu: One or several chemical potentials.
        executor: A `concurrent.futures.Executor` or a Dask client. By default the points run in turn.
        path: A netCDF file that keeps each point as it finishes. A rerun does only the points that it
            lacks, and the file keeps those of earlier grids too.
        temperature: One or several temperatures, in place of `beta`.
        progress: Show a progress bar on standard error.
        purify: Whether a model too large for `"exact"` gets `"purification"` and `"purification_error"`. By
            default it does where that takes no longer than the runs.
        **options: The other arguments of `qmetts`. `checkpoint` names a folder, with a file for each point.

    Returns:
        An `xarray.Dataset` with `"mean"`, `"error"`, `"tau"`, `"bias"`, `"device_bias"`, `"exact"` and
            `"flags"` over (observable, beta, mu), and the infidelities and counts over (beta, mu). Operator n
            of a profile is the observable `"NAME[n]"`.

    Examples:
        >>> data = qm.sweep(qm.z2_chain(2), beta=[0.5, 1.0], mu=[0.0, 1.0, 2.0], samples=100, seed=0)
        >>> data["mean"].sel(observable="energy").shape
        (2, 3)
    """
    betas, mus = _read_betas(beta, temperature), read_axis("mu", mu)
    require_memory(
        5000 * len(betas) * len(mus), f"A grid of {len(betas) * len(mus):,} points", "Use a coarser one."
    )
    require_executor(executor)
    purify = read_purify(purify, model)
    if "observables" in options:
        options["observables"] = _reusable(options["observables"])
    problem, given = ITEProblem(model, beta=max(betas), mu=max(mus, key=abs)), read_options(**options)
    checkpoints = None if given.checkpoint is None else read_path("checkpoint", given.checkpoint)
    if checkpoints and given.seed is None and path is None:
        raise ValueError("A sweep's checkpoints can resume only with the same seed: give seed= or path= too.")
    file = None if path is None else read_path("path", path)
    if file and file.suffix.lower() == ".csv":
        raise ValueError("path keeps a sweep as netCDF. Name it *.nc, and export CSV with qm.save.")
    with exclusive(file) if file else nullcontext():
        stored = _stored_sweep(file, checkpoints)
        known = None if stored is None else settings_of(stored)
        plan = plan_run(problem, given, known)
        seed, settings, points, axes = plan.seed, plan.sweep_record(), {}, (betas, mus)
        if file:
            settings |= _witnessed(file, known, settings, plan, product(betas, mus))
        if stored is not None:
            points = stored_points(stored)
            axes = _union(betas, stored["beta"].values), _union(mus, stored["mu"].values)
        grid = {(identity(b), identity(m)): (b, m) for b in betas for m in mus}
        if checkpoints:
            checkpoints.mkdir(exist_ok=True)
        # A default that follows beta is chosen once, for the coldest point.
        shared = known or {"method": plan.method_name}
        tasks = {
            key: partial(
                _run_point, model, *grid[key], _point_options(options, key, seed, checkpoints), shared
            )
            for key in grid
            if key not in points or points[key]["status"] != "done"
        }

        def keep() -> None:
            if file:
                save(sweep_dataset(points, *axes, settings), file, overwrite=True)

        if tasks:
            keep()
        errors = []
        with (
            progress_bar(progress, "Sweeping", len(tasks)) as report,
            closing(outcomes(executor, tasks)) as finishing,
        ):
            for done, (key, outcome) in enumerate(finishing, 1):
                if isinstance(outcome, Exception):
                    errors.append(outcome)
                    outcome = {"status": "failed", "failure": f"{type(outcome).__name__}: {outcome}"}
                points[key] = outcome
                keep()
                report(done)
        asked, rows = {key: points[key] for key in grid}, rows_of(settings)
        for _ in purify_points(
            model,
            asked,
            rows,
            options.get("observables"),
            purify=purify,
            executor=executor,
            progress=progress,
        ):
            keep()
    if len(errors) == len(grid):
        raise errors[0]
    _warn_of([points[key] for key in grid], in_workers=executor is not None)
    data = sweep_dataset(points, betas, mus, settings)
    warn_of_flags(data, stacklevel=3)
    return data


def _reusable(observables: Any) -> Any:
    """Every point reads them, so iterators become lists. A Pauli sentence is a mapping too, and stays."""
    if isinstance(observables, Mapping) and not isinstance(observables, PauliSentence | PauliWord):
        return {name: _reusable(value) for name, value in observables.items()}
    is_list = isinstance(observables, Iterator | MappingView | list | tuple)
    return list(map(_reusable, observables)) if is_list else observables


def _run_point(
    model: Model, beta: float, mu: float, options: Mapping[str, Any], known: Mapping[str, Any] | None
) -> Point:
    start = time.monotonic()
    result = run_as_recorded(ITEProblem(model, beta=beta, mu=mu), read_options(**options), known)
    seconds = time.monotonic() - start
    exact = exact_if_affordable(model, beta=beta, mu=mu, observables=options.get("observables"))
    return {**point_of(result, exact), "seconds": seconds}


def _point_options(
    options: Mapping[str, Any], key: tuple[float, float], seed: int, checkpoints: Path | None
) -> dict[str, Any]:
    words = struct.unpack("<4I", struct.pack("<2d", *key))
    own = int(np.random.SeedSequence(seed, spawn_key=words).generate_state(1, np.uint64)[0]) >> 11
    return {
        **options,
        "seed": own,
        "checkpoint": checkpoints and checkpoints / f"beta={key[0]},mu={key[1]}.jsonl",
    }


def read_axis(name: str, values: Any, minimum: float | None = None, exclusive: bool = False) -> list[float]:
    single = isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0
    numbers = [real(name, v, minimum=minimum, exclusive=exclusive) for v in ([values] if single else values)]
    if not numbers:
        raise ValueError(f"{name} is empty; give at least one value.")
    distinct: dict[float, float] = {}
    for number in numbers:
        distinct.setdefault(identity(number), number + 0.0)
    return list(distinct.values())


def _read_betas(beta: Any, temperature: Any) -> list[float]:
    if (beta is None) == (temperature is None):
        raise TypeError("Give either beta or temperature.")
    if temperature is None:
        return read_axis("beta", beta, minimum=0)
    return [1 / value for value in read_axis("temperature", temperature, minimum=0, exclusive=True)]


def _union(asked: Sequence[float], stored: Iterable[float]) -> list[float]:
    return sorted({identity(value): float(value) for value in (*stored, *asked)}.values())


def _stored_sweep(file: Path | None, checkpoints: Path | None) -> Dataset | None:
    """None for a file with no finished point, no shot and no job, which binds nothing."""
    if not (file and file.exists()):
        return None
    stored = load(file)
    if kind_of(stored) != SWEEP:
        raise ValueError(f"{file} holds a single run or a response, not a sweep. Choose another path.")
    begun = (Checkpoint(path).settings for path in (checkpoints.glob("beta=*.jsonl") if checkpoints else ()))
    return stored if (stored["status"] == "done").any() or any(begun) else None


def _witnessed(
    file: Path,
    stored: Mapping[str, Any] | None,
    settings: Mapping[str, Any],
    plan: Plan,
    grid: Iterable[tuple[float, float]],
) -> dict[str, Any]:
    """The witness to store, once the stored settings are seen to be the same and to act the same."""
    stored = stored or settings
    names = [name for name in {**settings, **stored} if name != "witness"]
    difference = next((n for n in names if json.dumps(settings.get(n)) != json.dumps(stored.get(n))), None)
    if not difference:
        witness = witness_of(plan, stored.get("witness"), grid)
        difference = contradiction(stored.get("witness"), witness)
    if difference:
        raise ValueError(
            f"{file} holds a sweep with other settings: it differs in {difference}. Use another path."
        )
    return {"witness": witness} if witness else {}


def _warn_of(points: Sequence[Point], in_workers: bool) -> None:
    if failed := [point["failure"] for point in points if point["status"] == "failed"]:
        message = (
            f"{len(failed)} of {len(points)} points failed and hold NaN. Mend the cause and rerun: with "
            f"path=, only they run again. The first: {failed[0]}"
        )
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    if capped := sum(bool(point.get("capped")) for point in points):
        message = (
            f"The circuit or shot cap ended {capped} points early: see 'samples'. Raise it, and sweep to a "
            "new path."
        )
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    # A worker's own warnings do not reach this process.
    if in_workers and (missed := sum(not point.get("converged", True) for point in points)):
        message = (
            f"The method did not converge at {missed} points: see 'converged' and 'worst_infidelity'. Raise "
            "its limit on rotations, layers or bonds, or its tol."
        )
        warnings.warn(message, QMETTSWarning, stacklevel=3)


def warn_of_flags(data: Dataset, stacklevel: int) -> None:
    """One warning for each grave flag, since nobody reads the flags of a whole grid."""

    def by_point(name: str) -> Any:
        return data[name].transpose("observable", ...).values.reshape(data.sizes["observable"], -1).T

    points = [[set(text.split()) for text in point] for point in by_point("flags")]
    if "bias" in data:
        # A profile's entries share their flags, so one entry must not excuse another's bias.
        in_profile = np.char.endswith(data["observable"].values.astype(str), "]")
        biased = in_profile & (abs(by_point("bias")) > by_point("error")) & (by_point("error") > 0)
        for point, row in np.argwhere(biased):
            points[point][row] -= set(_GRAVE_FLAGS["ite_bias"])
    for flag, excuses in _GRAVE_FLAGS.items():
        if count := sum(any(flag in each and each.isdisjoint(excuses) for each in point) for point in points):
            message = f"{count} of {len(points)} points have {flag!r} in 'flags': {FLAGS[flag]}."
            warnings.warn(message, QMETTSWarning, stacklevel=stacklevel)
