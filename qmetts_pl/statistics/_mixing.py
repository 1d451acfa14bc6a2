"""What a transition matrix says of a run of finite length.

The sums over lags are solutions of Poisson's equation (Glynn and Meyn, Ann. Probab. 24, 916 (1996)). They
fade over a horizon, the length of the run, so that they stay finite for a chain that mixes slowly or never.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Floats, namespace
from ..states import from_z_basis, within

#: Rounding hides a spectral gap that is smaller than this.
_SMALLEST_GAP = 1e-13


def transition_matrix(metts: Sequence[Array], bases: str) -> Array:
    """Row i holds the collapse probabilities of METTS i. Each basis collapses into the next."""
    xp = namespace(metts)
    blocks = [[xp.zeros(metts[0].shape) for _ in bases] for _ in bases]
    for source, states in enumerate(metts):
        target = (source + 1) % len(bases)
        squares = _chances(from_z_basis(states, bases[target]))
        blocks[source][target] = squares / squares.sum(1, keepdims=True)
    return xp.block(blocks)


def sector_transitions(metts: Sequence[Array], inside: NDArray[np.bool_]) -> Array:
    """From one sample to the next at a fixed number, over the Z states of the sector.

    `metts` are those of all Z states and, unless they collapse in Z alone, of all X states. A collapse in Z
    is drawn again until it lands in the sector.
    """
    landing = _chances(within(metts[-1], inside)[0][:, inside])
    return landing[inside] if len(metts) == 1 else _chances(from_z_basis(metts[0][inside], "x")) @ landing


def _chances(amplitudes: Array) -> Array:
    return (amplitudes.conj() * amplitudes).real


def relaxation_time(transition: Array, period: int) -> Array:
    """The steps of one cycle through the `period` bases, over that cycle's spectral gap."""
    xp, size = namespace(transition), len(transition) // period
    blocks = transition.reshape(period, size, period, size)
    cycle = reduce(xp.matmul, (blocks[n, :, (n + 1) % period] for n in range(period)))
    # The largest eigenvalue is the stationary state's.
    gap = 1 - xp.sort(abs(xp.linalg.eigvals(cycle)))[:-1].max(initial=0.0)
    return xp.where(gap > _SMALLEST_GAP, period / xp.maximum(gap, _SMALLEST_GAP), xp.inf)


def shares_after(transition: Floats, period: int, shares: Floats, steps: int) -> Floats:
    """The states' shares after at least `steps` more steps, averaged over one cycle of the bases."""
    cycle = [shares @ np.linalg.matrix_power(transition, 1 << (steps - 1).bit_length())]
    while len(cycle) < period:
        cycle.append(cycle[-1] @ transition)
    return np.mean(cycle, axis=0)


@dataclass(frozen=True, eq=False)
class ObservedChain:
    """A chain with each state's expectations as a row of `values`, followed for about `horizon` steps."""

    transition: Floats
    values: Floats
    horizon: int

    @property
    def _fading(self) -> Floats:
        return (1 - 1 / self.horizon) * self.transition

    @cached_property
    def _prospects(self) -> Floats:
        """The sum of the values that are to come from each state on, up to a constant."""
        deviations = self.values - self.values.mean(0)
        return np.linalg.solve(np.eye(len(self.values)) - self._fading, deviations)

    def step_variances(self, shares: Floats) -> Floats:
        """σ_μ² τ_μ: the variance that one collapse adds to the sum of a series, from the states visited.

        It counts every outcome that these states offer, also those that never came up.
        """
        rows = self.transition[shares > 0]
        spreads = [(rows * (sums - (rows @ sums)[:, None]) ** 2).sum(1) for sums in self._prospects.T]
        return np.array(spreads) @ shares[shares > 0]

    def shift_from(self, exact: ObservedChain, visits: Floats, period: int) -> Floats:
        """This chain's means minus those of `exact`, where only the rows of visited states are known.

        Each state adds the error of its own values, and that of the prospects which its collapse leads to.
        The visited states stand for the others, by the weights of Horvitz and Thompson (JASA 47, 663 (1952)).
        """
        visited, samples = visits > 0, visits.sum()
        errors = self.values - exact.values + (self._fading - exact._fading) @ exact._prospects
        shares = np.linalg.solve(np.eye(len(visits)) - self._fading.T, visits / samples) / self.horizon
        weights = np.zeros(len(visits))
        weights[visited] = shares[visited] / -np.expm1(-samples * shares[visited])
        by_basis = zip(np.split(weights, period), np.split(errors, period), strict=True)
        return np.mean([np.average(rows, 0, weight) for weight, rows in by_basis if weight.any()], axis=0)
