"""χ''(ω) = -∫ G(t) sin(ωt) w(t) dt up to the last time T: for spectral lines, and from a grid of times.

The Hann window w = cos²(πt/2T) falls to 0 at T, so that the cut makes no false peaks.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Amplitudes, Floats

#: Frequencies for each time. The resolution is that of one for each, so this only makes the curve smooth.
_OVERSAMPLING = 4
#: A rule resolves a frequency if it misses by less than this share of a peak.
TOLERANCE = 0.03
#: Trial lines within each resolution π/T, and the most of them for each time that can give anything.
_TRIALS, _MOST_TRIALS = 3, 16
#: The price of a weight's change against that of a miss. It keeps the noise within a few times its least.
_RIDGE = 1e-4
#: The entries of one block of `of_lines`.
_BLOCK = 1 << 20


class Rule(NamedTuple):
    """The spectrum is `weights @ G`. It holds for any G within the band at the `resolved` frequencies."""

    weights: Floats
    resolved: NDArray[np.bool_]


class Transform:
    def __init__(self, times: Sequence[float]) -> None:
        self._times, self.duration = np.array(times, float), max(times)
        order = np.argsort(times)
        # The integrand is 0 at t = 0, so that need not be among the times.
        gaps = np.diff(self._times[order], prepend=0)
        shares = np.empty(len(times))
        shares[order] = (gaps + np.append(gaps[1:], 0)) / 2
        window = np.cos(np.pi / 2 * self._times / self.duration) ** 2
        #: Up to the Nyquist frequency of the widest gap.
        self.frequencies = np.linspace(0, np.pi / gaps.max(), _OVERSAMPLING * len(times) + 1)
        self._trapezoid = -np.sin(np.outer(self.frequencies, times)) * window * shares

    def of_lines(self, lines: Floats, amplitudes: Amplitudes) -> Floats:
        """Without any grid, for each row of G(t) = Re Σ amplitudes × exp(-i lines t)."""
        total, size = np.zeros((len(amplitudes), len(self.frequencies))), _BLOCK // len(self.frequencies) + 1
        for start in range(0, len(lines), size):
            total += (amplitudes[:, start : start + size] @ self._kernel(lines[start : start + size])).real
        return total

    def rules(self, bandwidth: float, odd: bool) -> list[Rule]:
        """The trapezoid rule, and its least change that fits every line up to the bandwidth.

        On an uneven grid the trapezoid rule makes false lines, though the times may hold enough to tell
        them from true ones. Where G is `odd` in time, only sines need fit.
        """
        count = int(_TRIALS * bandwidth * self.duration / np.pi) + 8
        if count > _MOST_TRIALS * len(self._times):
            return [Rule(self._trapezoid, self.frequencies == 0)]
        lines = np.linspace(0, bandwidth, count)
        waves, wanted = np.exp(-1j * np.outer(lines, self._times)), self._kernel(lines)
        waves, wanted = (part.imag if odd else np.vstack([part.imag, part.real]) for part in (waves, wanted))
        normal = waves.T @ waves + _RIDGE * count * np.eye(len(self._times))
        change = np.linalg.solve(normal, waves.T @ (wanted - waves @ self._trapezoid.T))
        # The peak of one sharp line, and that of the same weight spread over the band.
        sharp = self.duration / 4
        broad = np.pi / 2 / max(bandwidth, np.pi / 2 / sharp)

        def rule(weights: Floats) -> Rule:
            missed = abs(waves @ weights.T - wanted)
            return Rule(weights, (missed.max(0) <= TOLERANCE * sharp) & (missed.mean(0) <= TOLERANCE * broad))

        return [rule(self._trapezoid), rule(self._trapezoid + change.T)]

    def _kernel(self, lines: Floats) -> Amplitudes:
        """The transform of exp(-i line t), by line and then frequency."""

        def windowed(rate: Floats) -> Amplitudes:
            """∫ exp(i rate t) w(t) dt, with w = 1/2 + exp(iπt/T)/4 + exp(-iπt/T)/4."""
            turns = rate * self.duration / (2 * np.pi)
            beside = 0.25j * (np.sinc(turns + 0.5) - np.sinc(turns - 0.5))
            return self.duration * np.exp(1j * np.pi * turns) * (0.5 * np.sinc(turns) + beside)

        return 0.5j * (
            windowed(self.frequencies - lines[:, None]) - windowed(-self.frequencies - lines[:, None])
        )
