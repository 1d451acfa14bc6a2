"""exp(-t K) as a short list of matrix-product operators.

The terms of K are packed into layers, each with an exact exponential of small bond dimension. A step
composes the layers, to fourth order by default. Neighbouring factors are then multiplied, and the step is
squared, for as long as the bonds stay small. On an open chain this leaves one operator for a long stretch of
imaginary time, so that a state pays for one sweep however short the step is.

A diagonal part of long range is a layer by itself. Its exact exponential is multiplied with no other.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._operators import Binomial, Term, binomial_product, crossings
from .._order import extent
from .._tensors import Train, Truncation, compress, product
from ..diagonal import Diagonal, Factor, LongRange

#: Half of the palindromic method S6 of Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002), as the
#: lengths of first-order sweeps that alternate in direction.
FOURTH_ORDER = (
    0.0792036964311957,
    0.1303114101821663,
    0.22286149586760773,
    -0.36671326904742574,
    0.32464818868970624,
    0.10968847787674973,
)
#: Half of the two stages of least error: I. Omelyan, I. Mryglod and R. Folk, Comput. Phys. Commun. 146, 188
#: (2002). No higher order goes only forwards in time.
SECOND_ORDER = (0.1931833275037836, 0.5 - 0.1931833275037836)
#: The most strings of a layer that cross one bond, which then has 2**4 states.
_LAYER_LOAD = 4
#: Up to about this bond dimension, applying an operator costs less than the truncation after it.
_MERGED_BOND = 64


class Splitting(NamedTuple):
    """Half of a step's sweeps, the largest bond that merging may give, and how trains are multiplied."""

    sweeps: tuple[float, ...] = FOURTH_ORDER
    merged_bond: int = _MERGED_BOND
    multiply: Callable[[Train, Train, Truncation], Train] = product


CAREFUL = Splitting()

Layer: TypeAlias = Sequence[Term] | LongRange


def pack_layers(terms: Sequence[Term], sites: int) -> list[list[Term]]:
    """Put each term into the first layer that has room on the bonds under it.

    Terms that flip the same qubits stay together where they fit, since XX + YY conserves a number that
    XX alone does not.
    """
    groups: dict[tuple[int, int], list[Term]] = defaultdict(list)
    for coefficient, string in terms:
        groups[string.x, 0 if string.x else string.z].append((coefficient, string))
    parts = [g[n : n + _LAYER_LOAD] for g in groups.values() for n in range(0, len(g), _LAYER_LOAD)]
    layers: list[list[Term]] = []
    loads = np.zeros((0, sites), int)
    for part in sorted(parts, key=lambda part: min(extent(string.support).start for _, string in part)):
        load = crossings([string for _, string in part], sites)
        roomy = np.flatnonzero((loads + load).max(axis=1) <= _LAYER_LOAD)
        if len(roomy):
            layers[roomy[0]] += part
            loads[roomy[0]] += load
        else:
            layers.append(part)
            loads = np.vstack([loads, load])
    return layers


def exponential(
    layers: Sequence[Layer],
    sites: int,
    time: float,
    halvings: int,
    cutoff: float,
    *,
    splitting: Splitting = CAREFUL,
    report: Callable[[int, int], None] = lambda done, total: None,
) -> list[Factor]:
    """The factors of exp(-time K) in the order of use, from 2**halvings steps, each cut at `cutoff`."""
    step = time / 2**halvings
    done, total = 0, len(splitting.sweeps) * len(layers) + 1
    half: list[Factor] = []
    for number, length in enumerate(splitting.sweeps):
        direction = -1 if number % 2 else 1
        for layer in layers[::direction]:
            report(done, total)
            factor, done = _layer_exponential(layer, sites, length * step, direction, cutoff), done + 1
            if half and (merged := _merged(half[-1], factor, cutoff, splitting)):
                half[-1] = merged
            else:
                half.append(factor)
    factors, repeats = [*half, *(factor.adjoint() for factor in reversed(half))], 2**halvings
    if len(half) == 1 and (whole := _merged(factors[0], factors[1], cutoff, splitting)):
        while repeats > 1 and (square := _merged(whole, whole, cutoff, splitting)):
            whole, repeats = square, repeats // 2
        factors = [whole]
    report(total, total)
    return repeated(factors, repeats)


def repeated(factors: Sequence[Factor], times: int) -> list[Factor]:
    """Where two exponentials of the long-range part meet, they become one."""
    joined: list[Factor] = []
    for factor in [*factors] * times:
        if joined and isinstance(last := joined[-1], Diagonal) and isinstance(factor, Diagonal):
            joined[-1] = last._replace(time=last.time + factor.time)
        else:
            joined.append(factor)
    return joined


def _layer_exponential(layer: Layer, sites: int, time: float, direction: int, cutoff: float) -> Factor:
    if isinstance(layer, LongRange):
        return layer.exponential(time, cutoff)
    angles = [(-time * c, string) for c, string in layer[::direction]]
    binomials = [Binomial(math.cosh(angle), math.sinh(angle), string) for angle, string in angles]
    return compress(binomial_product(binomials, sites), Truncation(cutoff))


def _merged(first: Factor, second: Factor, cutoff: float, splitting: Splitting) -> Train | None:
    """One operator that does the work of two, if its bonds are small."""
    if isinstance(first, Diagonal) or isinstance(second, Diagonal):
        return None
    # A product's bonds come out near the sum of its factors' or above, and a vain attempt is costly.
    if first.bond + second.bond > splitting.merged_bond:
        return None
    merged = splitting.multiply(second, first, Truncation(cutoff, splitting.merged_bond))
    return None if merged.capped else merged
