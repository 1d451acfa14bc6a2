"""What the noiseless states say of a run."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ...statistics import ROUNDING, Estimate

#: An error bar is too small if the expected one is larger by this factor, and by this many times the error
#: bar's own relative noise on top.
_UNDERSTATED, _NOISE_MARGIN = 1.3, 4


@dataclass(frozen=True, kw_only=True)
class Findings:
    """By the names of the plan's settings. A name is left out where nothing is known of it."""

    biases: Mapping[str, float] = field(default_factory=dict)
    bias_covers: str | None = None
    #: For each flag, the names that get it.
    flags: Mapping[str, Collection[str]] = field(default_factory=dict)
    #: The exact thermal averages.
    thermal: Mapping[str, float] = field(default_factory=dict)


def understates(found: Estimate, expected_error: float, scale: float) -> bool:
    """A constant series has its own flag."""
    # The relative noise of an error bar is that of Madras and Sokal, J. Stat. Phys. 50, 109 (1988).
    noise = math.sqrt((found.window + 0.5) / len(found.series))
    return 0 < found.error < (expected_error - ROUNDING * scale) / (_UNDERSTATED + _NOISE_MARGIN * noise)
