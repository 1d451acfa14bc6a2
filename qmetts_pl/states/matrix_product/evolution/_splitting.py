"""exp(-t K) as a short list of matrix-product operators.

The terms of K are packed into layers, each with an exact exponential of small bond dimension. A step
composes the layers, to fourth order by default. Neighbouring factors are then multiplied, and the step is
squared, for as long as the bonds stay small. On an open chain this leaves one operator for a long stretch of
imaginary time, so that a state pays for one sweep however short the step is.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._operators import Binomial, Term, binomial_product, crossings
from .._order import extent
from .._tensors import Train, Truncation, compress, product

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
    layers: Sequence[Sequence[Term]],
    sites: int,
    time: float,
    halvings: int,
    cutoff: float,
    *,
    splitting: Splitting = CAREFUL,
    report: Callable[[int, int], None] = lambda done, total: None,
) -> list[Train]:
    """The factors of exp(-time K) in the order of use, from 2**halvings steps, each cut at `cutoff`."""
    step, truncation = time / 2**halvings, Truncation(cutoff)
    done, total = 0, len(splitting.sweeps) * len(layers) + 1
    half: list[Train] = []
    for number, length in enumerate(splitting.sweeps):
        direction = -1 if number % 2 else 1
        for layer in layers[::direction]:
            report(done, total)
            angles = [(-length * step * c, string) for c, string in layer[::direction]]
            binomials = [Binomial(math.cosh(angle), math.sinh(angle), string) for angle, string in angles]
            factor, done = compress(binomial_product(binomials, sites), truncation), done + 1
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
    return factors * repeats


def _merged(first: Train, second: Train, cutoff: float, splitting: Splitting) -> Train | None:
    """One operator that does the work of two, if its bonds are small."""
    # A product's bonds come out near the sum of its factors' or above, and a vain attempt is costly.
    if first.bond + second.bond > splitting.merged_bond:
        return None
    merged = splitting.multiply(second, first, Truncation(cutoff, splitting.merged_bond))
    return None if merged.capped else merged
