"""The options of a run, as the caller gave them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._files import PathLike
from ...devices import DeviceLimits
from ...ite import ITEMethod
from ...models import Observables, State
from ._scales import Mitigation


class Unnamed(str):
    """A default that a run may replace, where the same word from the caller would bind it."""

    __slots__ = ()


ON_THE_DEVICE = Unnamed("device")


@dataclass(frozen=True, kw_only=True, eq=False)
class RunOptions:
    """The arguments of `qmetts` beside the model, β and μ. `plan_run` checks them."""

    observables: Observables
    samples: int
    shots: int | None
    budget: int | None
    burn_in: int
    chains: int | None
    initial: State | Sequence[State] | None
    seed: int | None
    method: ITEMethod | None
    device: Any
    circuits: str
    postselect: bool
    checkpoint: PathLike | None
    bases: str | None
    window: int | None
    shot_cap: int | None
    circuit_cap: int | None
    max_redraws: int
    limits: DeviceLimits | None
    device_options: Mapping[str, Any] | None
    progress: bool
    mitigate: Mitigation
    executor: Any
    burn_in_on: str
