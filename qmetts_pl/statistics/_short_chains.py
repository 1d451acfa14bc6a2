"""Whether many short chains were in equilibrium when they began to measure.

Each is too short to show that by itself, but an average over the chains at each step does.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from ._device import standard_error
from ._estimate import MANY_CHAINS, critical_value

#: The burn-in must shrink what a chain remembers of its start to this share.
_REMEMBERED = 0.1
#: Chains with fewer steps, the burn-in included, can neither have settled nor show that they have not.
_FEWEST_STEPS = 5
#: In standard errors, by how much a correlation must outlast what the burn-in can forget.
_MARGIN = 2.0


def drifts(chains: Sequence[Floats], error: float, chance: float) -> bool:
    """Whether the chains' first samples differ from their later ones, by more than the `error` bar."""
    if len(chains) < MANY_CHAINS or (steps := _side_by_side(chains)).shape[1] < 2:
        return False
    half = steps.shape[1] // 2
    changes = steps[:, :half].mean(1) - steps[:, half:].mean(1)
    return abs(changes.mean()) > max(error, critical_value(chance, len(changes)) * standard_error(changes))


def remembers_start(chains: Sequence[Floats], burn_in: int, error: float, chance: float) -> bool:
    """Whether a correlation that is larger than the `error` bar fades too slowly for the burn-in."""
    if len(chains) < MANY_CHAINS:
        return False
    steps = _side_by_side(chains)
    steps, length = steps - steps.mean(), steps.shape[1]
    if length < 2 or burn_in + length < _FEWEST_STEPS:
        return burn_in + length < _FEWEST_STEPS
    # Both lags are odd where they can be, since two bases in turn make odd and even ones differ.
    near, far = (1, max(length // 2 | 1, 3)) if length > 3 else (0, length - 1)
    early, late = ((steps[:, : length - lag] * steps[:, lag:]).mean(1) for lag in (near, far))
    if late.mean() <= max(error**2, critical_value(2 * chance, len(late)) * standard_error(late)):
        return False
    excess = late - _REMEMBERED ** ((far - near) / (burn_in + 1)) * early
    return bool(excess.mean() > _MARGIN * standard_error(excess))


def _side_by_side(chains: Sequence[Floats]) -> Floats:
    """A row for each chain, as far as the shortest goes."""
    length = min(map(len, chains))
    return np.array([chain[:length] for chain in chains])
