"""A sum D of Z strings, evaluated by reading the bits from left to right.

All that the bits so far mean for the rest is the coefficient that they leave on each unfinished string: the
field across the bond. If that takes few values, they are the states of an automaton, and the bond of an exact
operator exp(-t D). In a U(1) gauge theory they are the values of the electric field.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._operators import Term
from .._order import extent
from .._tensors import Train

#: Fields that differ by less than this share of the largest coefficient differ by rounding.
_ROUNDING = 1e-11
#: A field is left out where the operand gives it less than this share of the cutoff.
_PRUNING_SHARE = 1e-2


@dataclass(frozen=True, eq=False)
class Automaton:
    """For each site, tables over (state, bit). D is `least` plus the costs along the path of the bits.

    A cost is how much that bit raises the least D that can still be reached. So none is negative, and the
    weight of the bits so far tells a truncation how much they can matter.
    """

    targets: Sequence[NDArray]
    costs: Sequence[NDArray]
    least: float

    @classmethod
    def of(cls, terms: Sequence[Term], sites: int, most_states: int) -> Automaton | None:
        """None if the field takes more values than that."""
        if (reading := _read(terms, sites, most_states, keep_sum=False)) is None:
            return None
        return cls._leveled(reading.targets, reading.costs, np.zeros(1))

    def steepest(self, ones: int) -> float:
        """The largest cost on the path of the bit string with these bits set."""
        state, most = 0, 0.0
        for site, (targets, costs) in enumerate(zip(self.targets, self.costs, strict=True)):
            state, most = targets[state, ones >> site & 1], max(most, costs[state, ones >> site & 1])
        return float(most)

    @classmethod
    def _leveled(cls, targets: Sequence[NDArray], costs: Sequence[NDArray], ahead: NDArray) -> Automaton:
        """`ahead` is the cost of ending in each state, which may be infinite."""
        leveled = []
        for target, cost in zip(reversed(targets), reversed(costs), strict=True):
            totals = cost + ahead[target]
            ahead = totals.min(1)
            leveled.append(totals - np.where(np.isfinite(ahead), ahead, 0)[:, None])
        return cls(targets, leveled[::-1], ahead.item())


class Diagonal(NamedTuple):
    """exp(-time D), for a positive time. Nothing of it is cut until it meets an operand."""

    automaton: Automaton
    time: float

    def adjoint(self) -> Diagonal:
        return self

    def on(self, operand: Train, cutoff: float) -> Train:
        """Its tensors, with only the states that the operand reaches. They are in no canonical form.

        ::

            ┌─────────┬── operand* ──
            │ density ├──── step² ─── state     The operand is right-canonical, so the trace of
            └─────────┴── operand ───           a state's density matrix is its weight.
        """
        live, densities, tensors = np.zeros(1, int), np.ones((1, 1, 1)), []
        log_norm = -self.time * self.automaton.least
        for site, tensor in enumerate(operand.tensors):
            reached, places = np.unique(self.automaton.targets[site][live], return_inverse=True)
            # (state, bit, next state)
            step = np.exp(-self.time * self.automaton.costs[site][live])[:, :, None]
            step = step * np.eye(len(reached))[places.reshape(-1, 2)]
            left, _, _, right = tensor.shape
            by_bit = tensor.swapaxes(0, 1).reshape(2, left, -1)
            # (bit next, state) @ (state, left left) → [bit, next] (left, left) @ [bit] (left, column right)
            mixed = (step**2).reshape(len(live), -1).T @ densities.reshape(len(live), -1)
            half = mixed.reshape(2, -1, left, left) @ by_bit[:, None]
            # [bit] (right, left column) @ [bit, next] (left column, right), summed over the bit
            bra = by_bit.reshape(2, 1, -1, right).conj().swapaxes(2, 3)
            densities = (bra @ half.reshape(2, len(reached), -1, right)).sum(0)
            weights = densities.trace(axis1=1, axis2=2).real
            if not (total := weights.sum()) > 0:
                raise ValueError("A matrix-product state must be finite and not zero.")
            kept = weights > _PRUNING_SHARE * cutoff * total
            live, densities = reached[kept], densities[kept] / total
            tensors.append(step[:, :, None, kept] * (np.eye(2)[:, :, None] / math.sqrt(total)))
            log_norm += math.log(total) / 2
        if tensors:
            tensors[-1] = tensors[-1].sum(3, keepdims=True)
        return Train(tensors, log_norm)


#: One operator of a step.
Factor: TypeAlias = Train | Diagonal


def as_train(factor: Factor, operand: Train, cutoff: float) -> Train:
    """What to multiply the operand by."""
    return factor.on(operand, cutoff) if isinstance(factor, Diagonal) else factor


def projector(terms: Sequence[Term], value: float, sites: int, most_states: int) -> Diagonal | None:
    """Onto the bits whose sum is nearest to `value`. None if the partial sums take over `most_states`."""
    if (reading := _read(terms, sites, most_states, keep_sum=True)) is None:
        return None
    misses = abs(reading.sums - value)
    ahead = np.where(misses == misses.min(), 0.0, math.inf)
    return Diagonal(Automaton._leveled(reading.targets, reading.costs, ahead), 1.0)


class _Reading(NamedTuple):
    targets: list[NDArray]
    costs: list[NDArray]
    #: Those of the last states.
    sums: NDArray


def _read(terms: Sequence[Term], sites: int, most_states: int, *, keep_sum: bool) -> _Reading | None:
    """The terms that end at a site are its cost. With `keep_sum` they stay in the state, and cost nothing."""
    starting = defaultdict(list)
    for coefficient, string in terms:
        starting[extent(string.z).start].append((coefficient * string.sign, string.z))
    tolerance = _ROUNDING * max((abs(coefficient) for coefficient, _ in terms), default=0.0)
    rng, targets, costs = np.random.default_rng(0), [], []
    # A row for each state, and a column for each remainder of a string. Column 0 has the finished ones.
    fields, tails = np.zeros((1, 1)), [0]
    for site in range(sites):
        masks = tails + [mask for _, mask in starting[site]]
        own = np.tile([coefficient for coefficient, _ in starting[site]], (len(fields), 1))
        columns: dict[int, int] = {}
        merging = [columns.setdefault(mask & ~(1 << site), len(columns)) for mask in masks]
        signs = np.array([[1 - 2 * (bit & mask >> site) for mask in masks] for bit in (0, 1)])
        # (state bit, remainder)
        after = (np.hstack([fields, own])[:, None] * signs).reshape(-1, len(masks))
        after = after @ np.eye(len(columns))[merging]
        costs.append(after[:, 0].reshape(-1, 2) * (not keep_sum))
        after[:, 0] *= keep_sum
        # A generic sum of its entries tells a row from every other.
        marks = after @ rng.uniform(1, 2, len(columns))
        rising = np.argsort(marks)
        is_new = np.diff(marks[rising], prepend=-math.inf) > tolerance
        targets.append((is_new.cumsum() - 1)[np.argsort(rising)].reshape(-1, 2))
        fields, tails = after[rising[is_new]], list(columns)
        if len(fields) > most_states:
            return None
    return _Reading(targets, costs, fields[:, 0])
