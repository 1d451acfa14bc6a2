"""What a device accepts in one batch."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

from ..._checks import flag, whole


@dataclass(frozen=True, kw_only=True)
class DeviceLimits:
    """Limits on one batch. Each one left as None is what the device itself reports.

    Args:
        min_shots: The fewest shots of one circuit. The surplus is kept for later visits.
        max_shots: The most shots of one circuit.
        max_circuits: The most circuits in one batch.
        max_batch_shots: The most shots of all circuits in one batch.
        equal_shots: Whether every circuit of a batch takes the same number of shots.
        max_gates: The most gates in one circuit, as it is sent. A longer circuit is refused.
        max_batch_gates: The most gates of all circuits in one batch.

    Examples:
        >>> limits = qm.DeviceLimits(min_shots=100, max_circuits=8)
        >>> qm.qmetts(qm.z2_chain(2), beta=1.0, samples=50, limits=limits, seed=0).shots_drawn % 100
        0
    """

    min_shots: int | None = None
    max_shots: int | None = None
    max_circuits: int | None = None
    max_batch_shots: int | None = None
    equal_shots: bool | None = None
    max_gates: int | None = None
    max_batch_gates: int | None = None

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if value is not None:
                object.__setattr__(self, name, (flag if name == "equal_shots" else whole)(name, value))
        for name in ("max_shots", "max_batch_shots"):
            if (most := getattr(self, name)) and most < (self.min_shots or 1):
                raise ValueError(f"min_shots = {self.min_shots} is above {name} = {most}.")


def override(reported: DeviceLimits, given: DeviceLimits) -> DeviceLimits:
    return replace(reported, **{name: value for name, value in asdict(given).items() if value is not None})
