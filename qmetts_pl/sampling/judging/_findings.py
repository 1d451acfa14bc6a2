"""What the noiseless states say of a run."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Findings:
    """By the names of the plan's settings. A name is left out where nothing is known of it."""

    biases: Mapping[str, float] = field(default_factory=dict)
    bias_covers: str | None = None
    stuck: Collection[str] = ()
    #: The standard error that the mean should have.
    expected_errors: Mapping[str, float] = field(default_factory=dict)
