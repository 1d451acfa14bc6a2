"""The entry point of a run."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._display import progress_bar
from .._files import PathLike
from ..ite import ITEMethod
from ..models import Model, Observables, State
from ..statistics import estimate
from ._checkpoint import open_checkpoint
from ._evolve import warn_unconverged
from ._limits import DeviceLimits
from ._options import Options, choose_seed
from ._result import Result
from ._routes import Register
from ._sampler import Sampler
from ._supply import Supply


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
    chains: int = 1,
    initial: State | Sequence[State] | None = None,
    seed: int | None = None,
    method: ITEMethod | None = None,
    device: Any = None,
    circuits: str = "auto",
    postselect: bool = False,
    checkpoint: PathLike | None = None,
    bases: str = "zx",
    window: int | None = None,
    shot_cap: int | None = None,
    max_redraws: int = 100,
    limits: DeviceLimits | None = None,
    device_options: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Result:
    """Sample thermal averages in the ensemble exp(-β(H - μN)) on the physical space.

    Args:
        model: The model.
        beta: The inverse temperature β.
        mu: The chemical potential μ.
        observables: Names of the model's observables (by default all), or new operators by name.
        samples: The number of METTS to measure, in all chains together.
        shots: The shots per measurement setting of each sample. None takes exact expectations.
        budget: The circuit executions N_tot, in place of `samples`. The burn-in comes on top.
        burn_in: The steps that each chain takes before it measures.
        chains: The number of chains, which share the batches.
        initial: The first basis state, or one for each chain. By default the first chain starts with all
            logical bits 0, and the others from random Z-basis states.
        seed: The same seed gives the same result. None draws one, which the result records.
        method: The imaginary-time method, `AdaptiveQITE()` by default.
        device: A PennyLane device or its name. By default the built-in lightning.qubit.
        circuits: What the device runs: `"full"`, `"tapered"`, `"state"`, or `"auto"` to choose.
        postselect: Measure the Gauss laws with each setting, and discard the shots that break one.
        checkpoint: A file that stores each batch as it returns. The same call resumes from it, and a
            call with more samples extends it.
        bases: `"zx"` alternates the two physical bases. `"z"` collapses in the Z basis alone.
        window: The last lag in the sum for τ. By default it is chosen from the series.
        shot_cap: Never draw more shots than this. The run then returns the samples that it has.
        max_redraws: Give up after this many unphysical shots in a row from one circuit.
        limits: Limits on a batch, where they differ from what the device reports.
        device_options: Arguments for a device that is given by name.
        progress: Show a progress bar on standard error.

    Examples:
        >>> chain = qm.z2_chain(4)
        >>> energy = qm.qmetts(chain, beta=1.0, mu=2.5, seed=0)["energy"]
        >>> abs(energy.mean - qm.exact(chain, beta=1.0, mu=2.5)["energy"]) < 4 * energy.error
        True
    """
    options = Options(model, locals())
    with open_checkpoint(options.checkpoint) as stored:
        known = stored.settings.get("seed") if stored and stored.settings else None
        seed = choose_seed(options.seed, known)
        register = Register(
            options.route, options.problem, options.method, options.device, options.device_options
        )
        register.require_analytic(options.analytic)
        supply = Supply(
            register, options.limits._over(register.backend.limits), seed, options.shot_cap, stored
        )
        sampler = Sampler(options, supply, seed, remote=not register.built_in)
        if not options.measured:
            # A method that cannot run says so before anything is written or bought.
            register.require_loadable(sampler.states.get(sampler.walk.states[0]).evolution._loads_state)
        register.backend.check()
        record = options.record(seed, register.backend.name)
        if stored:
            stored.bind(record)
        total = sampler.walk.burn_in + options.samples * options.per_sample
        with progress_bar(options.progress, "Sampling", total) as report:
            complete = sampler.run(report)
        result = _result(sampler, complete, {**record, "samples": options.samples, "window": options.window})
    if not result.converged:
        warn_unconverged(options.method, result.worst_infidelity)
    return result


def read_options(model: Model, **given: Any) -> Options:
    """Check arguments as `qmetts` would, with its defaults."""
    arguments = inspect.signature(qmetts).bind(model, **given)
    arguments.apply_defaults()
    return Options(model, arguments.arguments)


def _result(sampler: Sampler, samples: int, settings: dict[str, Any]) -> Result:
    options, walk, tally, supply = sampler.options, sampler.walk, sampler.tally, sampler.supply
    if not samples:
        raise RuntimeError(
            f"shot_cap = {options.shot_cap} ran out before the first sample was complete. "
            "qm.estimate_cost gives the shots that a run needs."
        )
    chains = [slice(first, samples, options.chains) for first in range(min(options.chains, samples))]
    path = np.concatenate([np.array(walk.path[chain]) for chain in chains])
    visited, counts = np.unique(path, return_counts=True)
    infidelities, converged = zip(
        *(sampler.states.quality(walk.states[state]) for state in visited), strict=True
    )
    scales = sum(
        (abs(weights).sum(0) for weights in options.settings.weights), abs(options.settings.constants)
    )
    var_shot = tally.var_shot()
    estimates = {
        name: estimate(
            [tally.series[n, chain] for chain in chains],
            window=options.window,
            scale=scales[n],
            var_shot=None if var_shot is None else float(var_shot[n]),
        )
        for n, name in enumerate(options.settings.names)
    }
    visible, checked = not supply.register.tapered, None not in infidelities
    selected = visible and options.postselect
    return Result(
        estimates=estimates,
        states=tuple(walk.states[state] for state in path),
        chain_lengths=tuple(len(range(samples)[chain]) for chain in chains),
        settings=settings,
        circuit_executions=walk.burn_in + samples * options.per_sample + sampler.tomography.shots,
        ite_shots=sampler.tomography.shots,
        shots_drawn=supply.drawn,
        submissions=supply.submissions,
        unphysical=walk.unphysical if visible else None,
        unphysical_rate=walk.unphysical / (walk.unphysical + walk.steps) if visible else None,
        discarded=tally.discarded if selected else None,
        discarded_rate=tally.discarded / max(tally.discarded + tally.used, 1) if selected else None,
        mean_infidelity=float(np.dot(infidelities, counts) / samples) if checked else None,
        worst_infidelity=max(infidelities) if checked else None,
        converged=all(converged),
        capped=samples < options.samples,
    )
