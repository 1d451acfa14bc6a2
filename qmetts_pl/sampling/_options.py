"""The arguments of `qmetts`, checked before any work."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from .._arrays import is_traced
from .._checks import choice, flag, whole
from .._files import read_path
from .._memory import require_memory
from ..bases import Settings
from ..ite import ITEProblem, fingerprint, read_method
from ..models import BasisState, Model, spell
from ._devices import BUILT_IN, describe_device
from ._limits import DeviceLimits
from ._routes import ROUTES, choose_route
from ._tomography import measured_shots


def read_seed(seed: Any) -> int | None:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    return None if seed is None else whole("seed", seed, minimum=0)


def choose_seed(*known: int | None) -> int:
    """The first that is given, or a new one small enough for a JSON reader that has only doubles."""
    return next((seed for seed in known if seed is not None), secrets.randbits(53))


def read_device(device: Any, options: Any) -> tuple[Any, dict[str, Any]]:
    """None stands for the built-in simulator."""
    if not isinstance(options, Mapping | None):
        raise TypeError(f"device_options must map option names to values, but is {options!r}.")
    if not isinstance(device, str | None | qml.devices.Device):
        raise TypeError(f"device must be a PennyLane device or its name, but is {device!r}.")
    if isinstance(device, str | None):
        name = (device or BUILT_IN).strip()
        return None if name == BUILT_IN and not options else name, dict(options or {})
    if options:
        raise ValueError("device_options go with a device's name. This device is already made.")
    return device, {}


class Options:
    """Has an attribute for each argument, in its clean form."""

    def __init__(self, model: Model, given: Mapping[str, Any]) -> None:
        self.problem = ITEProblem(model, beta=given["beta"], mu=given["mu"])
        self.model, self.method = model, read_method(given["method"])
        self.observables = model._select(given["observables"])
        if self.problem._traced or is_traced([terms.coefficients for terms in self.observables.values()]):
            raise TypeError("Sampling cannot be traced by JAX. Differentiate qm.analyze or qm.exact instead.")
        self.settings = Settings.of(self.observables)

        def optional(name: str, minimum: int = 1) -> int | None:
            return None if given[name] is None else whole(name, given[name], minimum=minimum)

        self.shots, self.window, self.shot_cap = (
            optional("shots"),
            optional("window", 0),
            optional("shot_cap"),
        )
        self.burn_in, self.chains = (
            whole("burn_in", given["burn_in"], minimum=0),
            whole("chains", given["chains"]),
        )
        self.max_redraws = whole("max_redraws", given["max_redraws"], minimum=0)
        #: Circuit executions per sample: the observables' shots, and the collapse.
        self.per_sample = len(self.settings.groups) * (self.shots or 0) + 1
        self.samples = self._read_samples(whole("samples", given["samples"]), optional("budget"))
        self.bases = choice("bases", given["bases"], ("zx", "z"))
        self.initial = self._read_initial(given["initial"])
        self.seed = read_seed(given["seed"])
        self.device, self.device_options = read_device(given["device"], given["device_options"])
        self.postselect, self.progress = (
            flag("postselect", given["postselect"]),
            flag("progress", given["progress"]),
        )
        asked = self._asked_route = choice("circuits", given["circuits"], ROUTES)
        if self.postselect and (asked in ("tapered", "state") or self.shots is None):
            raise ValueError(
                "postselect discards shots that break a Gauss law, so it needs shots, and circuits='full'."
            )
        self.route = choose_route(asked, self.problem, self.method, self.device is None)
        self.limits = DeviceLimits() if given["limits"] is None else given["limits"]
        if not isinstance(self.limits, DeviceLimits):
            raise TypeError(f"limits must be a qm.DeviceLimits, but is {self.limits!r}.")
        self.checkpoint = (
            None if given["checkpoint"] is None else read_path("checkpoint", given["checkpoint"])
        )
        self.measured = measured_shots(self.method)
        self.analytic = self.shots is None or self.measured == math.inf

    def _read_samples(self, samples: int, budget: int | None) -> int:
        if budget is not None:
            samples = budget // self.per_sample
            if samples < self.chains:
                raise ValueError(
                    f"budget = {budget} is too small: one sample takes {self.per_sample} executions."
                )
        if samples < self.chains:
            raise ValueError(
                f"samples counts all chains together, so {samples} is too few for {self.chains} chains."
            )
        steps = samples + self.burn_in * self.chains
        size = steps * (120 + 24 * len(self.observables)) + 40 * self.per_sample * len(
            self.model._gauge.wires
        )
        require_memory(size, f"A run of {steps:,} steps of {self.per_sample:,} shots", "Ask for fewer.")
        if self.shot_cap and self.shot_cap < (least := self.burn_in * self.chains + self.per_sample):
            raise ValueError(
                f"shot_cap = {self.shot_cap} is too small: the burn-in and one sample take {least} shots."
            )
        return samples

    def _read_initial(self, initial: Any) -> list[BasisState] | None:
        if initial is None:
            return None
        if isinstance(initial, str) or not isinstance(initial, Sequence):
            return [self.model.state(initial)] * self.chains
        if len(initial) != self.chains:
            raise ValueError(f"initial lists {len(initial)} states, but chains is {self.chains}.")
        return [self.model.state(state) for state in initial]

    def starts(self, seed: int) -> list[BasisState]:
        """By default the first chain starts from all bits 0, and the others anywhere, to test equilibrium."""
        if self.initial is not None:
            return self.initial
        bits = np.random.default_rng([seed, 0, 0, 1]).integers(
            2, size=(self.chains, self.model.logical_qubits)
        )
        bits[0] = 0
        return [BasisState("z", row) for row in bits.tolist()]

    def record(self, seed: int, device: str) -> dict[str, Any]:
        """Everything that gives the shots their meaning, as plain data."""
        return {
            "model": self.model._record(self.observables),
            "beta": self.problem.beta,
            "mu": self.problem.mu,
            "method": fingerprint(self.method),
            "shots": self.shots,
            "burn_in": self.burn_in,
            "chains": self.chains,
            "seed": seed,
            "initial": [self.model.label(state) for state in self.starts(seed)],
            "bases": self.bases,
            "device": device,
            "circuits": self.route,
            "postselect": self.postselect,
            "measurement_settings": [[spell(p) for p in group] for group in self.settings.groups],
        }

    def sweep_record(self, seed: int) -> dict[str, Any]:
        """What all points of a sweep share. It makes no device, since that may contact a service."""
        device = describe_device(self.device, self.device_options)
        shared = {
            name: value for name, value in self.record(seed, device).items() if name not in ("beta", "mu")
        }
        initial = self.initial and shared["initial"]
        own = {"samples": self.samples, "window": self.window, "shot_cap": self.shot_cap}
        return {**shared, "initial": initial, "circuits": self._asked_route, **own}
