"""A run with its options checked and its defaults chosen, before any work."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays import is_traced
from ..._checks import choice, flag, whole
from ..._executors import require_executor
from ..._fingerprint import fingerprint
from ..._memory import require_memory
from ..._seeds import choose_seed, read_seed
from ...bases import Settings
from ...circuits import ROUTES, Rotations
from ...devices import DeviceChoice, DeviceLimits, Register
from ...ite import (
    ITEMethod,
    ITEProblem,
    Task,
    Traits,
    choose_bases,
    choose_method,
    choose_route,
    open_register,
    task_of,
    traits_of,
)
from ...models import BasisState, Model, Quantities, State, spell
from ._options import RunOptions
from ._scales import calibration_shots, read_scales, split_samples

#: Measured at peak memory: the bytes for each step, for each of its observables, and for each measured bit.
_STEP_BYTES, _VALUE_BYTES, _BIT_BYTES = 120, 24, 40


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    problem: ITEProblem
    method: ITEMethod
    #: How stored files describe it.
    method_name: str
    traits: Traits
    quantities: Quantities
    settings: Settings
    #: For each setting, the rotations that come between the METTS and its measurement.
    evolutions: Sequence[Sequence[Rotations]]
    shots: int | None
    samples: int
    burn_in: int
    chains: int
    initial: list[BasisState] | None
    bases: str
    seed: int
    window: int | None
    device: DeviceChoice
    asked_route: str
    route: str
    postselect: bool
    limits: DeviceLimits
    shot_cap: int | None
    max_redraws: int
    progress: bool
    #: The noise scales, if the run is mitigated.
    scales: tuple[int, ...]
    burn_in_on: str
    #: Whether the first submission may be sized by the states' exact weights.
    draws_by_weights: bool
    #: What else tells this run's shots from another's, for the entry points that build on a run.
    extra_record: Mapping[str, Any] = field(default_factory=dict)

    @property
    def task(self) -> Task:
        return task_of(self.problem)

    @property
    def per_sample(self) -> int:
        return _executions_per_sample(self.settings, self.shots)

    @property
    def samples_by_scale(self) -> dict[int | None, int]:
        if not self.scales:
            return {None: self.samples}
        return dict(zip(self.scales, split_samples(self.samples, self.scales), strict=True))

    @property
    def device_burn_in(self) -> int:
        return self.burn_in if self.burn_in_on == "device" else 0

    @property
    def calibration_shots(self) -> int:
        """For each of the two calibration circuits."""
        affordable = self.shot_cap // self.per_sample if self.shot_cap else self.samples
        return calibration_shots(min(self.samples, affordable) * (self.shots or 0)) if self.scales else 0

    def without_observables(self) -> Plan:
        return replace(self, settings=Settings.of({}), evolutions=[])

    def open_register(self) -> Register:
        register = open_register(self.task.gauge, self.route, self.traits, self.device)
        register.require_analytic(self.shots is None)
        return register

    def starts(self) -> list[BasisState]:
        """By default the first chain starts from all bits 0, and the others anywhere, to test equilibrium."""
        if self.initial is not None:
            return self.initial
        rng = np.random.default_rng([self.seed, 0, 0, 1])
        bits = rng.integers(2, size=(self.chains, self.task.gauge.logical_qubits))
        bits[0] = 0
        return [BasisState("z", row) for row in bits.tolist()]

    def record(self, device: str) -> dict[str, Any]:
        """Everything that gives the shots their meaning, as plain data."""
        return {
            "model": self.quantities.record(),
            "beta": self.problem.beta,
            "mu": self.problem.mu,
            "method": self.method_name,
            "shots": self.shots,
            "burn_in": self.burn_in,
            "chains": self.chains,
            "seed": self.seed,
            "initial": [self.problem.model.label(state) for state in self.starts()],
            "bases": self.bases,
            "device": device,
            "circuits": self.route,
            "postselect": self.postselect,
            "measurement_settings": [[spell(p) for p in group] for group in self.settings.groups],
            # Only where they are used, so that the record of any other run is that of format 1.
            **({"mitigate": list(self.scales)} if self.scales else {}),
            **({} if self.burn_in_on == "device" else {"burn_in_on": self.burn_in_on}),
            **({"draws_by_weights": True} if self.draws_by_weights else {}),
            **self.extra_record,
        }

    def sweep_record(self) -> dict[str, Any]:
        """What all points of a sweep share. It makes no device, since that may contact a service."""
        record = self.record(self.device.description)
        shared = {
            name: value for name, value in record.items() if name not in ("beta", "mu", "draws_by_weights")
        }
        initial = self.initial and shared["initial"]
        own = {"samples": self.samples, "window": self.window, "shot_cap": self.shot_cap}
        return {**shared, "initial": initial, "circuits": self.asked_route, **own}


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
    method = choose_method(options.method, task, built_in=device.built_in, recorded=recorded.get("method"))
    quantities = Quantities.read(task.theory, options.observables, problem.beta, problem.mu)
    if task.traced or is_traced([terms.coefficients for terms in quantities.operators.values()]):
        raise TypeError("Sampling cannot be traced by JAX. Differentiate qm.analyze or qm.exact instead.")
    shots = _optional("shots", options.shots)
    chains, postselect = whole("chains", options.chains), flag("postselect", options.postselect)
    asked_route = choice("circuits", options.circuits, ("auto", *ROUTES))
    if postselect and (asked_route in ("tapered", "state") or shots is None):
        raise ValueError(
            "postselect discards shots that break a Gauss law, so it needs shots, and circuits='full'."
        )
    if not isinstance(options.limits, DeviceLimits | None):
        raise TypeError(f"limits must be a qm.DeviceLimits, but is {options.limits!r}.")
    traits = traits_of(method, task)
    bases = choose_bases(
        recorded.get("bases") if options.bases is None else options.bases, task.theory, traits
    )
    # The last basis is the one with the longest circuits.
    traits = traits_of(method, task.for_basis(bases[-1]))
    route = choose_route("full" if postselect else asked_route, task.gauge, traits, device)
    on_a_line = traits.line is not None and route != "full"
    settings = Settings.for_quantities(quantities, task.gauge if on_a_line else None, per_shot=bool(shots))
    # Round trips to the built-in simulator are free, unless it rehearses circuits made for a machine. A
    # file that was begun otherwise goes on as it began, and so ends as the uninterrupted run would.
    by_weights = not device.built_in or traits.line is not None
    by_weights &= "beta" not in recorded or "draws_by_weights" in recorded
    plan = Plan(
        problem=problem,
        method=method,
        method_name=_describe(method, recorded.get("method")),
        traits=traits,
        quantities=quantities,
        settings=settings,
        evolutions=[()] * len(settings.groups),
        shots=shots,
        samples=_read_samples(options, _executions_per_sample(settings, shots), chains),
        burn_in=whole("burn_in", options.burn_in, minimum=0),
        chains=chains,
        initial=_read_initial(problem.model, options.initial, chains),
        bases=bases,
        seed=choose_seed(read_seed(options.seed), recorded.get("seed")),
        window=_optional("window", options.window, minimum=0),
        device=device,
        asked_route=asked_route,
        route=route,
        postselect=postselect,
        limits=options.limits or DeviceLimits(),
        shot_cap=_optional("shot_cap", options.shot_cap),
        max_redraws=whole("max_redraws", options.max_redraws, minimum=0),
        progress=flag("progress", options.progress),
        draws_by_weights=by_weights,
        scales=read_scales(options.mitigate),
        burn_in_on=choice("burn_in_on", options.burn_in_on, ("device", "simulator")),
    )
    if extend is not None:
        plan = extend(plan)
        plan = replace(plan, samples=_read_samples(options, plan.per_sample, chains))
    require_executor(options.executor)
    if plan.scales:
        _require_mitigable(plan)
    _require_room(plan)
    return plan


def _describe(method: ITEMethod, recorded: str | None) -> str:
    """A file of an earlier release keeps its shorter description."""
    return recorded if recorded and recorded == fingerprint(method, slots=False) else fingerprint(method)


def _optional(name: str, value: int | None, minimum: int = 1) -> int | None:
    return None if value is None else whole(name, value, minimum=minimum)


def _executions_per_sample(settings: Settings, shots: int | None) -> int:
    """The observables' shots, and the collapse."""
    return len(settings.groups) * (shots or 0) + 1


def _read_samples(options: RunOptions, per_sample: int, chains: int) -> int:
    samples = whole("samples", options.samples)
    if (budget := _optional("budget", options.budget)) is not None:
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
    if min(plan.samples_by_scale.values()) < plan.chains:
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
    burn_in = plan.device_burn_in * plan.chains * len(plan.samples_by_scale)
    steps, bits = plan.samples + burn_in, plan.per_sample * len(plan.task.gauge.wires)
    size = steps * (_STEP_BYTES + _VALUE_BYTES * len(plan.settings.names)) + _BIT_BYTES * bits
    require_memory(size, f"A run of {steps:,} steps of {plan.per_sample:,} shots", "Ask for fewer.")
    least = burn_in + 2 * plan.calibration_shots + plan.per_sample * len(plan.samples_by_scale)
    if plan.shot_cap and least > plan.shot_cap:
        first = (
            "the calibration, the burn-in and one sample a scale"
            if plan.scales
            else "the burn-in and one sample"
        )
        raise ValueError(f"shot_cap = {plan.shot_cap} is too small: {first} take {least} shots.")
