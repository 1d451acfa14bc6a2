"""The entry point of a run."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from .._checks import QMETTSWarning
from .._display import progress_bars
from .._executors import open_pool
from .._files import PathLike
from ..devices import DeviceLimits, Submitter, override
from ..ite import ITEMethod, ITEProblem, warn_unconverged
from ..models import Model, Observables, State
from ._result import Result
from ._summary import summarize
from .checkpoint import Checkpoint, open_checkpoint, witness_of
from .planning import (
    ON_THE_DEVICE,
    Mitigation,
    Plan,
    RunOptions,
    describe_layout,
    piloted,
    plan_run,
    require_gates,
)
from .walking import Sampler


def qmetts(
    model: Model,
    *,
    beta: float,
    mu: float = 0.0,
    observables: Observables = None,
    samples: int = 1000,
    shots: int | None = 1,
    budget: int | None = None,
    burn_in: int = 10,
    chains: int | None = None,
    initial: State | Sequence[State] | None = None,
    seed: int | None = None,
    method: ITEMethod | None = None,
    device: Any = None,
    circuits: str = "auto",
    postselect: bool = False,
    checkpoint: PathLike | None = None,
    bases: str | None = None,
    window: int | None = None,
    shot_cap: int | None = None,
    max_redraws: int = 100,
    limits: DeviceLimits | None = None,
    device_options: Mapping[str, Any] | None = None,
    progress: bool = False,
    mitigate: Mitigation = False,
    executor: Any = None,
    burn_in_on: str = ON_THE_DEVICE,
    circuit_cap: int | None = None,
) -> Result:
    """Sample thermal averages in the ensemble exp(-β(H - μN)) on the physical space.

    Args:
        model: The model.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        observables: Names (by default all the model's; also `"heat_capacity"` and
            `"number_susceptibility"`), operators or lists of operators by name, or a list that mixes these.
        samples: The number of METTS to measure, in all chains together.
        shots: The shots per measurement setting of each sample. None takes exact expectations.
        budget: The circuit executions N_tot, in place of `samples`. The burn-in comes on top. The
            redraws of failed ancillas and of a fixed number count against it.
        burn_in: The steps that each chain takes before it measures.
        chains: The number of chains, which share the batches. By default one, but for a large model on a
            service or its fake, one for every ten samples or fewer, after at least ten steps of burn-in.
        initial: The first basis state, or one for each chain. By default the first chain starts with all
            logical bits 0, and the others from random Z-basis states.
        seed: The same seed gives the same result. None draws one, which the result records.
        method: The imaginary-time method. By default `AdaptiveQITE()`. Beyond 12 logical qubits it is the
            quicker of `MatrixProductITE(tol=...)` and `ExactITE()` on the built-in simulator, and for a line
            `BrickworkQITE(tol=1e-3)` on a device.
        device: A PennyLane device or its name. By default the built-in simulator, which is
            lightning.qubit or, for a long line, qmetts.mps.
        circuits: What the device runs: `"full"`, `"tapered"`, `"state"`, or `"auto"` to choose.
        postselect: Measure the Gauss laws with each setting, and discard the shots that break one. At
            a fixed number, also those of the Z basis that show another, on any route.
        checkpoint: A file that stores each batch as it returns. The same call resumes from it, and a
            call with more samples extends it.
        bases: The physical bases that the chain collapses in, in turn: `"zx"`, `"zxy"` or `"z"`. By default
            `"zx"` for the chain and the lattices, and `"zxy"` for a `Model` of your own.
        window: The last lag in the sum for τ. By default it is chosen from the series.
        shot_cap: Never draw more shots than this. The run then returns the samples that it has.
        max_redraws: Give up after this many unphysical shots in a row from one circuit.
        limits: Limits on a batch, where they differ from what the device reports.
        device_options: Arguments for a device that is given by name.
        progress: Show a progress bar on standard error.
        mitigate: Run the chains at several noise scales, and extrapolate their means to no noise. True is
            the scales (1, 3); or give odd scales. `samples` counts those of all scales.
        executor: A `concurrent.futures.Executor` or a Dask client, which evolves the states of several
            chains side by side. The result is that of a run without it.
        burn_in_on: `"simulator"` takes the burn-in on the built-in simulator, which saves a large model as
            many round trips to the device. Unless it is given, a run that chooses its chains does so.
        circuit_cap: Never send more circuits than this. The run then returns the samples that it has.

    Examples:
        >>> chain = qm.z2_chain(4)
        >>> energy = qm.qmetts(chain, beta=1.0, mu=2.5, seed=0)["energy"]
        >>> abs(energy.mean - qm.exact(chain, beta=1.0, mu=2.5)["energy"]) < 4 * energy.error
        True
    """
    options = RunOptions(
        observables=observables,
        samples=samples,
        shots=shots,
        budget=budget,
        burn_in=burn_in,
        chains=chains,
        initial=initial,
        seed=seed,
        method=method,
        device=device,
        circuits=circuits,
        postselect=postselect,
        checkpoint=checkpoint,
        bases=bases,
        window=window,
        shot_cap=shot_cap,
        max_redraws=max_redraws,
        limits=limits,
        device_options=device_options,
        progress=progress,
        mitigate=mitigate,
        executor=executor,
        burn_in_on=burn_in_on,
        circuit_cap=circuit_cap,
    )
    problem = ITEProblem(model, beta=beta, mu=mu)
    with open_checkpoint(checkpoint) as stored:
        return run(plan_run(problem, options, stored.settings if stored else None), stored, executor)


def run_as_recorded(problem: ITEProblem, options: RunOptions, recorded: Mapping[str, Any] | None) -> Result:
    """One point of a sweep, whose file decides what neither the options nor the point's checkpoint do."""
    with open_checkpoint(options.checkpoint) as stored:
        return run(plan_run(problem, options, (stored and stored.settings) or recorded), stored)


def read_options(**given: Any) -> RunOptions:
    """For the entry points that pass options on to `qmetts`: the same names, with the same defaults."""
    arguments = inspect.signature(qmetts).bind_partial(**given)
    arguments.apply_defaults()
    return RunOptions(**{name: value for name, value in arguments.arguments.items() if name != "mu"})


def _changeable(plan: Plan) -> dict[str, Any]:
    """The settings that a result holds and a checkpoint does not."""
    optional = {"circuit_cap": plan.circuit_cap, "note": describe_layout(plan)}
    return {"samples": plan.samples, "window": plan.window, **{n: v for n, v in optional.items() if v}}


def run(plan: Plan, stored: Checkpoint | None, executor: Any = None) -> Result:
    plan = piloted(plan)
    register = plan.open_register()
    limits = override(register.backend.limits, plan.limits)
    submitter = Submitter(register, limits, plan.seed, plan.shot_cap, stored, plan.circuit_cap)
    with open_pool(executor) as pool, progress_bars(plan.progress) as report:
        sampler = Sampler(plan, submitter, pool)
        if not plan.traits.device_shots:
            # A method that cannot run says so before anything is written or drawn.
            loads_state = sampler.states.prepare(plan.starts()[0], report).loads_state
            register.require_loadable(loads_state)
            require_gates(loads_state and bool(plan.scales))
        register.backend.check()
        record = plan.record(register.backend.name)
        if stored:
            stored.bind(record, witness_of(plan, stored.witness))
        sampler.run(report)
        result = summarize(sampler, {**record, **_changeable(plan)}, report)
    if not result.converged:
        warn_unconverged(plan.traits, result.worst_infidelity, stacklevel=4)
    if curved := [name for name, estimate in result.items() if "extrapolation" in estimate.flags]:
        message = (
            f"The straight and the curved fit to the noise scales disagree for {', '.join(curved[:5])}, so "
            "the mean may be off by more than its error bar. Use shorter circuits, or a quieter device."
        )
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    return result
