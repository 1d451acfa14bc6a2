"""The entry point, and the dataset that it returns."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import QMETTSWarning, flag, real
from ...ite import ITEProblem, task_of
from ...models import Model, Observables, theory_of
from ...sampling import (
    NOTABLE_INFIDELITY,
    Plan,
    Result,
    cost_of,
    open_checkpoint,
    plan_run,
    read_options,
    run,
    run_notes,
)
from .._datasets import RESPONSE, attributes, counts_of, row_coordinates, rows_of, texts
from .._sweep import read_axis, warn_of_flags
from ._couplings import Couplings
from ._dense import DENSE_QUBITS, DenseResponse
from ._experiment import Experiment, key_at, read_kick
from ._spectrum import correlation, with_spectrum
from ._trotter import RealTime

if TYPE_CHECKING:
    from xarray import Dataset

_CURVES = "observable", "time"
#: A Trotter error warns where it exceeds both the error bar and this share of the largest |G|.
_NOTABLE_TROTTER_ERROR = 0.05


def response(
    model: Model,
    *,
    beta: float,
    mu: float = 0.0,
    kick: Any,
    times: Any,
    observables: Observables = None,
    dt: float | None = None,
    dry_run: bool = False,
    **options: Any,
) -> Any:
    """Sample the retarded response G(t) = -i⟨[A(t), B]⟩ of observables A to a kick B.

    A(t) evolves with K = H - μN. After each METTS the device rotates about a string of B, takes second-order
    Trotter steps and measures. One chain serves all times. Each time takes two circuits for each string of
    the kick and each measurement setting, so a kick with few strings is the cheapest.

    Args:
        model: The model.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        kick: The gauge-invariant operator B, or the name of one of the model's observables.
        times: One or several times, none of them negative.
        observables: The operators A, as in `qmetts`. By default all of the model's observables.
        dt: The longest Trotter step. Each time is reached in equal steps. By default it follows the
            couplings and the last time, and is 0.1 for short times and couplings near 1.
        dry_run: Return the `Cost`, as `estimate_cost` does, without touching the device.
        **options: The other arguments of `qmetts`, such as `device`, `checkpoint` and `mitigate`.

    Returns:
        An `xarray.Dataset` with `"mean"`, `"error"`, `"tau"`, `"flags"`, `"exact"` and `"trotter_error"` over
            (observable, time). The last two are NaN beyond 10 logical qubits. From three times on, it also
            has `"spectrum"`, `"spectrum_error"` and `"spectrum_exact"` over (observable, frequency). The
            first two are NaN at frequencies that the times do not resolve. `"device_bias"` is that of an
            `Estimate`, and NaN beyond 12 logical qubits.

    Examples:
        >>> pair, z = qm.z2_chain(2), qml.Z("s1")
        >>> data = qm.response(pair, beta=1.0, kick=z, times=[0.2, 0.4], observables={"z": z}, seed=0)
        >>> bool((abs(data["mean"] - data["exact"]) < 4 * data["error"]).all())
        True
    """
    problem, given = ITEProblem(model, beta=beta, mu=mu), read_options(observables=observables, **options)
    strings, times = read_kick(theory_of(model), kick), read_axis("times", times, minimum=0)
    dt = None if dt is None else real("dt", dt, minimum=0, exclusive=True)
    couplings = Couplings(task_of(problem), strings)

    def planned(recorded: Mapping[str, Any] | None) -> tuple[Plan, Experiment]:
        step = dt or (recorded or {}).get("dt") or couplings.default_step(max(times))
        experiment = Experiment(strings, times, step)
        plan = plan_run(problem, given, recorded, experiment.extend)
        _warn_of_long_steps(plan, experiment, couplings)
        return plan, experiment

    if flag("dry_run", dry_run):
        return cost_of(planned({"seed": 0})[0])
    with open_checkpoint(given.checkpoint) as stored:
        plan, experiment = planned(stored.settings if stored else None)
        result = run(plan, stored, given.executor)
    data = _analysed(_sampled(result, times), plan, experiment, couplings)
    _warn_of(data, result)
    return data


def _sampled(result: Result, times: Sequence[float]) -> Dataset:
    import xarray

    rows = rows_of(result.settings)
    keys = [[key_at(row.label, time) for time in times] for row in rows]

    def curves(run: Result, name: str) -> list[list[Any]]:
        return [[getattr(run[key], name) for key in curve] for curve in keys]

    numbers = ("mean", "error", "tau", "device_bias", "device_bias_error")
    variables: dict[str, Any] = {name: (_CURVES, np.array(curves(result, name), float)) for name in numbers}
    variables["flags"] = _CURVES, texts([list(map(" ".join, curve)) for curve in curves(result, "flags")])
    variables["correlation"] = (*_CURVES, "other_time"), [correlation(result, curve) for curve in keys]
    coordinates = {**row_coordinates(rows), "time": list(times), "other_time": list(times)}
    if result.unmitigated:
        coordinates["noise_scale"] = list(result.unmitigated)
        for name in ("mean", "error"):
            values = np.stack([curves(run, name) for run in result.unmitigated.values()], axis=-1)
            variables[f"unmitigated_{name}"] = (*_CURVES, "noise_scale"), values
    counts = json.dumps({"samples": result.samples, **counts_of(result)})
    described = {
        **attributes(RESPONSE, result.settings),
        "counts": counts,
        "notes": "; ".join(run_notes(result)),
    }
    return xarray.Dataset(variables, coordinates, described)


def _analysed(data: Dataset, plan: Plan, experiment: Experiment, couplings: Couplings) -> Dataset:
    """With the exact values of a small model, and the spectrum."""
    keys = [key_at(label, experiment.times[0]) for label in data["observable"].values]
    observables = [plan.quantities.operators[key] for key in keys]
    dense, exact = None, np.full(data["mean"].shape, np.nan)
    stepped = exact
    if plan.task.gauge.logical_qubits <= DENSE_QUBITS:
        dense = DenseResponse(plan.task, experiment.kick, observables)
        exact = dense.exact(experiment.times)
        stepped = dense.stepped(RealTime(plan.task, experiment.times, experiment.dt), experiment.times)
    data = data.assign(exact=(_CURVES, exact), trotter_error=(_CURVES, stepped - exact))
    return with_spectrum(data, couplings.bandwidth, couplings.odd_in_time(observables), dense)


def _warn_of_long_steps(plan: Plan, experiment: Experiment, couplings: Couplings) -> None:
    """Before any shot is paid for. A small model's error is computed instead, and judged afterwards."""
    if plan.task.gauge.logical_qubits <= DENSE_QUBITS:
        return
    evolution = RealTime(plan.task, experiment.times, experiment.dt)
    worst = max(couplings.trotter_error(evolution.steps(time).duration, time) for time in experiment.times)
    if worst > _NOTABLE_TROTTER_ERROR:
        message = (
            f"The Trotter error may reach {min(worst, 1):.0%} of G's amplitude: dt = {experiment.dt:g} is "
            f"long for these couplings and times. Use a smaller dt, such as "
            f"{couplings.default_step(max(experiment.times)):g}."
        )
        warnings.warn(message, QMETTSWarning, stacklevel=4)


def _warn_of(data: Dataset, result: Result) -> None:
    """A dataset has no printout that could hold these."""
    missed = abs(data["trotter_error"])
    bearable = np.maximum(data["error"], _NOTABLE_TROTTER_ERROR * abs(data["exact"]).max())
    # Where G is 0 by symmetry, all three are rounding.
    if (notable := missed > bearable + 1e-12).any():
        message = (
            f"The Trotter error exceeds the error bar at {int(notable.sum())} points, and reaches "
            f"{float(missed.where(notable).max()):.2g}: see 'trotter_error'. Use a smaller dt."
        )
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    if (result.mean_infidelity or 0) > NOTABLE_INFIDELITY:
        message = (
            f"The METTS have a mean infidelity of {result.mean_infidelity:.1e}. That biases G(t), and the "
            "error bars do not include it. Compare a run with a more accurate method."
        )
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    if result.capped:
        message = f"The circuit or shot cap stopped the run at {result.samples:,} samples. Raise it for more."
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    warn_of_flags(data, stacklevel=4)
