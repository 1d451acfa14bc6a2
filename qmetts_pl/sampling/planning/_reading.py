"""From the options of a call to its plan: the checks, and the defaults."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._arrays import is_traced
from ..._checks import choice, flag, whole
from ..._executors import require_executor
from ..._fingerprint import fingerprint
from ..._memory import require_memory
from ..._seeds import choose_seed, read_seed
from ...bases import Settings
from ...circuits import ROUTES
from ...devices import DeviceChoice, DeviceLimits
from ...ite import (
    ITEMethod,
    ITEProblem,
    Task,
    choose_bases,
    choose_method,
    choose_route,
    for_decaying_qubits,
    require_route,
    task_of,
    traits_of,
)
from ...models import BasisState, Model, Quantities, State
from ._layout import lay_out
from ._options import RunOptions
from ._plan import Plan
from ._scales import read_scales

#: Measured at peak memory: the bytes for each step, for each of its observables, and for each measured bit.
_STEP_BYTES, _VALUE_BYTES, _BIT_BYTES = 120, 24, 40


def plan_run(
    problem: ITEProblem,
    options: RunOptions,
    recorded: Mapping[str, Any] | None = None,
    extend: Callable[[Plan], Plan] | None = None,
) -> Plan:
    """Where the options leave a choice open, the `recorded` settings of a file to resume decide it.

    `extend` turns the plan into one with other measurements, before its size is checked.
    """
    recorded = recorded or {}
    task, device = task_of(problem), DeviceChoice.read(options.device, options.device_options)
    shots, began_with = _optional("shots", options.shots), recorded.get("method")
    method = choose_method(options.method, task, built_in=device.built_in, recorded=began_with, shots=shots)
    method = _suited(method, task, device, began_with)
    quantities = Quantities.read(task.theory, options.observables, problem.beta, problem.mu)
    if task.traced or is_traced([terms.coefficients for terms in quantities.operators.values()]):
        raise TypeError("Sampling cannot be traced by JAX. Differentiate qm.analyze or qm.exact instead.")
    chains, postselect = _read_chains(options), flag("postselect", options.postselect)
    asked_route = choice("circuits", options.circuits, ("auto", *ROUTES))
    sector, initial = task.theory.sector, _read_initial(problem.model, options.initial, chains)
    if postselect and (shots is None or (asked_route in ("tapered", "state") and sector is None)):
        raise ValueError(
            "postselect discards shots that break a Gauss law, so it needs shots, and circuits='full'. At a "
            "fixed number it also discards those that show another, on any route."
        )
    if sector is not None:
        for state in initial or ():
            sector.require_inside(task.gauge, "The first state", state)
    if not isinstance(options.limits, DeviceLimits | None):
        raise TypeError(f"limits must be a qm.DeviceLimits, but is {options.limits!r}.")
    traits = traits_of(method, task)
    bases = choose_bases(
        recorded.get("bases") if options.bases is None else options.bases, task.theory, traits
    )
    # The last basis is the one with the longest circuits.
    traits = traits_of(method, task.for_basis(bases[-1]))
    route = choose_route(
        "full" if postselect and asked_route == "auto" else asked_route, task.gauge, traits, device
    )
    require_route(route, task, traits)
    on_a_line = route != "full" and (traits.line is not None or traits.frame is not None)
    line = task.gauge.in_frame(traits.frame or ()) if on_a_line else None
    settings = Settings.for_quantities(quantities, line, per_shot=bool(shots), noiseless=traits.loads_state)
    # Round trips to the built-in simulator are free, unless it rehearses circuits made for a machine. A
    # file that was begun otherwise goes on as it began, and so ends as the uninterrupted run would.
    by_weights = not device.built_in or traits.line is not None
    by_weights &= "beta" not in recorded or "draws_by_weights" in recorded
    plan = Plan(
        problem=problem,
        method=method,
        method_name=_describe(method, began_with),
        traits=traits,
        quantities=quantities,
        settings=settings,
        evolutions=[()] * len(settings.groups),
        shots=shots,
        samples=whole("samples", options.samples),
        budget=_optional("budget", options.budget),
        burn_in=whole("burn_in", options.burn_in, minimum=0),
        chains=chains,
        initial=initial,
        bases=bases,
        seed=choose_seed(read_seed(options.seed), recorded.get("seed")),
        window=_optional("window", options.window, minimum=0),
        device=device,
        asked_route=asked_route,
        route=route,
        postselect=postselect,
        limits=options.limits or DeviceLimits(),
        shot_cap=_optional("shot_cap", options.shot_cap),
        circuit_cap=_optional("circuit_cap", options.circuit_cap),
        max_redraws=whole("max_redraws", options.max_redraws, minimum=0),
        progress=flag("progress", options.progress),
        draws_by_weights=by_weights,
        scales=read_scales(options.mitigate),
        burn_in_on=str(choice("burn_in_on", options.burn_in_on, ("device", "simulator"))),
    )
    if extend is not None:
        plan = extend(plan)
    plan = replace(plan, samples=_read_samples(plan))
    plan = lay_out(plan, options, recorded)
    require_executor(options.executor)
    if plan.scales:
        _require_mitigable(plan)
    _require_samples(plan)
    _require_room(plan)
    return plan


def _suited(method: ITEMethod, task: Task, device: DeviceChoice, recorded: str | None) -> ITEMethod:
    """The method as it suits a machine whose idle qubits decay, unless a stored run began otherwise."""
    shallow = for_decaying_qubits(method, task)
    if shallow is method or device.built_in or _describe(method, recorded) == recorded:
        return method
    return shallow if device.target(1).decays else method


def _describe(method: ITEMethod, recorded: str | None) -> str:
    """A file of an earlier release keeps its shorter description."""
    return recorded if recorded and recorded == fingerprint(method, slots=False) else fingerprint(method)


def _optional(name: str, value: int | None, minimum: int = 1) -> int | None:
    return None if value is None else whole(name, value, minimum=minimum)


def _read_chains(options: RunOptions) -> int:
    """Before `lay_out` has had its say."""
    if options.chains is not None:
        return whole("chains", options.chains)
    initial = options.initial
    return max(len(initial), 1) if isinstance(initial, Sequence) and not isinstance(initial, str) else 1


def _read_samples(plan: Plan) -> int:
    samples, per_sample, chains = plan.samples, plan.per_sample, plan.chains
    if (budget := plan.budget) is not None:
        samples = budget // per_sample
        if samples < chains:
            raise ValueError(f"budget = {budget} is too small: one sample takes {per_sample} executions.")
    if samples < chains:
        raise ValueError(f"samples counts all chains together, so {samples} is too few for {chains} chains.")
    return samples


def _read_initial(
    model: Model, initial: State | Sequence[State] | None, chains: int
) -> list[BasisState] | None:
    if initial is None:
        return None
    if isinstance(initial, str) or not isinstance(initial, Sequence):
        return [model.state(initial)] * chains
    if len(initial) != chains:
        raise ValueError(f"initial lists {len(initial)} states, but chains is {chains}.")
    return [model.state(state) for state in initial]


def _require_mitigable(plan: Plan) -> None:
    if plan.shots is None:
        raise ValueError("mitigate scales the noise of measured shots, so it cannot go with shots=None.")
    require_gates(plan.route == "state" or plan.traits.loads_state)


def _require_samples(plan: Plan) -> None:
    if all(samples >= plan.chains_by_scale[scale] for scale, samples in plan.samples_by_scale.items()):
        return
    if plan.chains > 1 and (plan.chosen_chains or not plan.scales):
        raise ValueError(
            f"The stored run has {sum(plan.chains_by_scale.values())} chains, and {plan.samples} samples "
            "are too few to give each one. Ask for more, or use another file."
        )
    raise ValueError(
        f"samples counts all noise scales together, and {plan.samples} is too few to give each of "
        f"{plan.chains} chains one at each of the scales {plan.scales}."
    )


def require_gates(loads_state: bool) -> None:
    if loads_state:
        raise ValueError(
            "mitigate repeats a circuit's gates, and a loaded state has none. "
            "Use BrickworkQITE or AdaptiveQITE, with circuits='tapered' or 'full'."
        )


def _require_room(plan: Plan) -> None:
    burn_in = plan.total_device_burn_in
    steps, bits = plan.samples + burn_in, plan.per_sample * len(plan.task.gauge.wires)
    size = steps * (_STEP_BYTES + _VALUE_BYTES * len(plan.settings.names)) + _BIT_BYTES * bits
    require_memory(size, f"A run of {steps:,} steps of {plan.per_sample:,} shots", "Ask for fewer.")
    least = burn_in + 2 * plan.calibration_shots + plan.per_sample * len(plan.samples_by_scale)
    first = "the burn-in and one sample"
    first = f"the calibration, {first} a scale" if plan.scales else first
    if plan.shot_cap and least > plan.shot_cap:
        raise ValueError(f"shot_cap = {plan.shot_cap} is too small: {first} take {least} shots.")
    # A burn-in needs no more circuits than there are states.
    circuits = min(burn_in, plan.state_count * len(plan.samples_by_scale)) + 2 * bool(plan.scales)
    circuits += (1 + len(plan.settings.groups) * bool(plan.shots)) * len(plan.samples_by_scale)
    if plan.circuit_cap and circuits > plan.circuit_cap:
        raise ValueError(
            f"circuit_cap = {plan.circuit_cap} is too small: {first} may take {circuits} circuits."
        )
