"""The noise scales of a mitigated run, and their shares of its shots.

Noise shifts both what a METTS shows and which states the chain visits, so correcting each measurement would
leave a bias. The whole chain's average is smooth in the noise, though. So one chain runs at each scale, and
their means are extrapolated. Scale s repeats each two-qubit gate s times, and passes every measured bit,
those of the collapses too, through its qubit's confusion matrix s - 1 more times.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ..._checks import whole
from ...statistics import richardson_weights

#: Off, on, or the noise scales.
Mitigation: TypeAlias = bool | Iterable[int] | None

#: Each of the two calibrations takes this share of one setting's shots, and at least the given number. Its
#: error is then a small part of most error bars, and shrinks as they do.
_CALIBRATION_SHARE, _LEAST_CALIBRATION = 0.25, 200


def read_scales(mitigate: Mitigation) -> tuple[int, ...]:
    if mitigate is None or isinstance(mitigate, bool | np.bool_):
        return (1, 3) if mitigate else ()
    if isinstance(mitigate, str) or not isinstance(mitigate, Iterable):
        raise TypeError(
            f"mitigate must be True, False or noise scales such as (1, 3, 5), but is {mitigate!r}."
        )
    scales = tuple(sorted(whole("A noise scale", scale) for scale in mitigate))
    if len(set(scales)) < max(len(scales), 2) or not all(scale % 2 for scale in scales):
        raise ValueError(
            f"mitigate needs two or more different odd scales, such as (1, 3), but has {scales}: "
            "only an odd number of copies of a gate does what the gate does."
        )
    return scales


def split_samples(samples: int, scales: Sequence[int]) -> list[int]:
    """In proportion to the size of each scale's weight, which gives the least variance."""
    shares = np.cumsum(np.abs(richardson_weights(scales)))
    return np.diff(np.rint(samples * shares / shares[-1]), prepend=0).astype(int).tolist()


def calibration_shots(shots_per_setting: int) -> int:
    return max(int(_CALIBRATION_SHARE * shots_per_setting), _LEAST_CALIBRATION)
