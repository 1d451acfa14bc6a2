"""A run with its options checked and its defaults chosen, before any work."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...bases import Settings
from ...circuits import Rotations
from ...devices import DeviceChoice, DeviceLimits, Register
from ...ite import (
    Evolution,
    ITEMethod,
    ITEProblem,
    Task,
    Traits,
    open_register,
    task_of,
)
from ...models import BasisState, Quantities, spell
from ...stabilizer import Gate
from ._scales import calibration_shots, split_samples


class Odds(NamedTuple):
    """The shares of the shots that pass the checks which a perfect device fails too."""

    #: Of all shots, those whose ancillas read 0.
    success: float = 1.0
    #: Of an X state's collapses, those that land in the model's sector.
    acceptance: float = 1.0

    def collapse_shots(self, stride: int) -> float:
        """Those that the collapses of one sample take."""
        return (1 + (stride - 1) / max(self.acceptance, 1e-30)) / max(self.success, 1e-30)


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
    #: Redraws count against it, so then `samples` is only a bound.
    budget: int | None = None
    burn_in: int
    #: At each noise scale, or the most of `chosen_chains`.
    chains: int
    #: If the run chose them itself, the chains at each noise scale.
    chosen_chains: tuple[int, ...] = ()
    initial: list[BasisState] | None
    #: That of the first states, where the caller gave none.
    start_basis: str = "z"
    bases: str
    seed: int
    window: int | None
    device: DeviceChoice
    asked_route: str
    route: str
    postselect: bool
    limits: DeviceLimits
    shot_cap: int | None
    circuit_cap: int | None
    max_redraws: int
    progress: bool
    #: The noise scales, if the run is mitigated.
    scales: tuple[int, ...]
    burn_in_on: str
    #: Whether the first submission may be sized by the states' exact weights.
    draws_by_weights: bool
    #: What else tells this run's shots from another's, for the entry points that build on a run.
    extra_record: Mapping[str, Any] = field(default_factory=dict)
    #: What the pilot expects, and the evolutions that it has made.
    odds: Odds = field(default_factory=Odds)
    evolved: Mapping[BasisState, Evolution] = field(default_factory=dict)

    @property
    def task(self) -> Task:
        return task_of(self.problem)

    @property
    def frame(self) -> tuple[Gate, ...]:
        """The CNOTs after which the register holds the logical qubits."""
        return () if self.route == "full" else self.traits.frame or ()

    @property
    def sampled_bases(self) -> str:
        """At a fixed number, only the METTS of Z states lie in the sector. The others link them."""
        return self.bases if self.task.theory.sector is None else "z"

    @property
    def stride(self) -> int:
        """The collapses from one sample to the next."""
        return len(self.bases) // len(self.sampled_bases)

    @property
    def redraws(self) -> bool:
        """Whether even a perfect device has shots rejected."""
        return self.stride > 1 or bool(self.traits.ancillas.fresh)

    @property
    def per_sample(self) -> int:
        """The shots that one sample keeps: those of the observables, and the collapses."""
        return len(self.settings.groups) * (self.shots or 0) + self.stride

    def shots_per_sample(self, odds: Odds) -> float:
        """With the redraws."""
        return (self.per_sample - self.stride) / max(odds.success, 1e-30) + odds.collapse_shots(self.stride)

    @property
    def samples_by_scale(self) -> dict[int | None, int]:
        if not self.scales:
            return {None: self.samples}
        return dict(zip(self.scales, split_samples(self.samples, self.scales), strict=True))

    @property
    def chains_by_scale(self) -> dict[int | None, int]:
        scales = self.samples_by_scale
        return dict(zip(scales, self.chosen_chains or [self.chains] * len(scales), strict=True))

    @property
    def device_burn_in(self) -> int:
        return self.burn_in if self.burn_in_on == "device" else 0

    @property
    def total_device_burn_in(self) -> int:
        """That of all chains at all noise scales."""
        return self.device_burn_in * sum(self.chains_by_scale.values())

    @property
    def state_count(self) -> int:
        """The basis states of all its bases, in any sector."""
        return len(self.bases) * self.task.gauge.dimension

    @property
    def calibration_shots(self) -> int:
        """For each of the two calibration circuits."""
        affordable = self.shot_cap // self.per_sample if self.shot_cap else self.samples
        return calibration_shots(min(self.samples, affordable) * (self.shots or 0)) if self.scales else 0

    def without_observables(self) -> Plan:
        return replace(self, settings=Settings.of({}), evolutions=[], budget=None)

    def open_register(self) -> Register:
        register = open_register(self.task.gauge, self.route, self.traits, self.device)
        register.require_analytic(self.shots is None)
        return register

    def starts(self) -> list[BasisState]:
        """By default the first chain starts from all bits 0, and the others anywhere, to test equilibrium.

        In a sector, all start anywhere in it.
        """
        if self.initial is not None:
            return self.initial
        rng = np.random.default_rng([self.seed, 0, 0, 1])
        if (sector := self.task.theory.sector) is not None:
            return [sector.draw(rng) for _ in range(self.chains)]
        bits = rng.integers(2, size=(self.chains, self.task.gauge.logical_qubits))
        bits[0] = 0
        return [BasisState(self.start_basis, row) for row in bits.tolist()]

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
            **({"chosen_chains": list(self.chosen_chains)} if self.chosen_chains else {}),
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
        own |= {"circuit_cap": self.circuit_cap} if self.circuit_cap else {}
        return {**shared, "initial": initial, "circuits": self.asked_route, **own}
