"""Whether a state may be held in a false minimum.

The way out of a false minimum can begin with an amplitude that every cutoff discards. A finer evolution then
agrees with the first, although imaginary time would have made that amplitude the whole state. So the state's
energy is compared with that of rivals: generic states of its sector, evolved roughly for the same time. If
they end far lower, and the state is not on its way down, then what was cut may matter.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._tensors import Train, Truncation, product
from ..diagonal import Factor, as_train
from ._stepping import Passage, Stepper

#: A rival needs only to find the lowest valley.
_ROUGH = Truncation(1e-5, 24)
#: Its projection must not leave other sectors more weight than its own.
_PROJECTED = Truncation(1e-12, 64)
#: The spread of the angles that make a rival generic.
_TILT = 0.1
#: A discarded weight matters once it could have grown to this.
_HARMFUL = 1e-3
#: A thermal state lies this many T above the others less than once in 100,000 samples.
_LEAST_GAIN = 12.0


class Rivals:
    """The rivals of each basis and sector are evolved once, and only where a state needs them."""

    def __init__(self, stepper: Stepper, sites: int) -> None:
        self._stepper, self._sites = replace(stepper, truncation=_ROUGH, thrifty=True), sites
        self._energies: dict[Hashable, float] = {}

    def outrun(
        self, passage: Passage, cutoff: float, basis: str, sector: Hashable, projectors: Sequence[Factor]
    ) -> bool:
        """Whether they grow enough faster than this state to amplify what `cutoff` discards."""
        if len(passage.energies) < 2:
            return False
        *_, before, last = passage.energies
        # Where the state would be after as long again, at its present pace.
        heading = last - self._stepper.slices * max(before - last, 0)
        gain = max(math.log(_HARMFUL / max(cutoff, 1e-30)), _LEAST_GAIN)
        level = heading - gain / (2 * self._stepper.slices * self._stepper.time)
        # The rivals that may take any sector end lowest, and clear nearly all states at once.
        return self._energy(basis, None, ()) < level and self._energy(basis, sector, projectors) < level

    def _energy(self, basis: str, sector: Hashable, projectors: Sequence[Factor]) -> float:
        key = basis, sector if projectors else None
        if key not in self._energies:
            self._energies[key] = min(self._evolve(angles, projectors) for angles in self._angles(basis))
        return self._energies[key]

    def _angles(self, basis: str) -> list[np.ndarray]:
        """Two opposite product states, nearly unbiased to the basis. Each valley attracts one of them."""
        rng = np.random.default_rng(0)
        angles = rng.integers(2, size=self._sites) * np.pi / 2 + rng.normal(0, _TILT, self._sites)
        return [angles + (basis == "z") * np.pi / 4 + turn for turn in (0, np.pi / 2)]

    def _evolve(self, angles: np.ndarray, projectors: Sequence[Factor]) -> float:
        train = Train([np.array([math.cos(a), math.sin(a)]).reshape(1, 2, 1, 1) for a in angles])
        for projector in projectors:
            train = product(as_train(projector, train, _PROJECTED.cutoff), train, _PROJECTED)
        return self._stepper.advance(train, projectors).energies[-1]
