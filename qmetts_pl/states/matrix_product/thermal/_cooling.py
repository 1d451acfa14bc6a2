"""U = exp(-βK/2) as an operator, with ⟨O⟩ = Tr(U† O U) / Tr(U† U).

Read as a state of the rows and the columns, U is the purification of Verstraete, García-Ripoll and Cirac,
Phys. Rev. Lett. 93, 207204 (2004), and of Zwolak and Vidal, Phys. Rev. Lett. 93, 207205 (2004).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from .._quick import quick_product
from .._tensors import Train, Truncation, compress, identity, product
from ..diagonal import Diagonal, Factor, as_train
from ..evolution import SECOND_ORDER, SLICE_REACH, Generator, Splitting, exponential, repeated

# A reach is a span of imaginary time, times the `strength` of K.
#: At level 0, the step and the cutoff each leave an error near 1e-3 in the mean of a string.
_COARSEST_STEP_REACH, _COARSEST_CUTOFF = 2.0, 1e-5
#: An operator is cut by its weight at half filling, so in a sector it may only reach this far. So may the
#: steps of a long-range part, which are of second order: a level leaves a quarter of their error.
_SHORT_REACH = 1.0
#: Squaring a step adds up its errors. So it is built this much finer than U: for one slice, and at most.
_BUILDING_MARGINS = 1e3, 1e5
#: The finished operator is cut this much finer than U.
_OPERATOR_MARGIN = 100
#: A shorter stretch adds amplitudes so small that each truncation would undo it.
_SHORTEST_REACH = 1.0

#: Is told the β that has been reached, and a forecast of the work that remains.
Watch: TypeAlias = Callable[[float, float], None]


@dataclass(frozen=True)
class Fineness:
    """Each level halves the step and cuts a hundred times finer, which leaves a tenth of the error."""

    level: int
    max_bond: int

    @property
    def cutoff(self) -> float:
        return _COARSEST_CUTOFF / 100**self.level


class Cooled(NamedTuple):
    """U, how it was last cut, and the work on the way to it. A unit of work takes a nanosecond or two."""

    root: Train
    truncation: Truncation
    work: float


def cool(
    generator: Generator,
    sector: Diagonal | None,
    betas: Sequence[float],
    fineness: Fineness,
    pace: float,
    watch: Watch,
) -> Iterator[Cooled]:
    """exp(-βK/2) on the states of the ensemble, for each β in rising order.

    Args:
        generator: K.
        sector: The projector onto those states, unless they are all. It commutes with K.
        betas: The inverse temperatures.
        fineness: The step and the truncation.
        pace: The `strength` that sets the steps. Runs with the same strings and pace take the same steps.
        watch: Is called before each factor is built and after each product, and may raise.
    """
    sites, layers = generator.sites, generator.layers
    # A fixed number and a long-range part both widen the bonds, and there the products take all the time.
    multiply = quick_product if sector or generator.long_range else product
    total_slices = max(betas, default=0.0) / 2 * pace / SLICE_REACH
    margin = float(np.clip(_BUILDING_MARGINS[0] * total_slices**2, *_BUILDING_MARGINS))

    @lru_cache(maxsize=8)
    def slice_of(span: float, cutoff: float) -> list[Factor]:
        steps, halvings, splitting = _steps(generator, span / 2 * pace, fineness.level, sector is not None)
        factors = exponential(
            layers,
            sites,
            span / 2 / steps,
            halvings,
            cutoff / margin,
            splitting=splitting,
            report=lambda *_: watch(trunk_beta, 0.0),
        )
        distinct = {id(factor): factor for factor in factors}
        lean = {key: _trimmed(factor, cutoff / _OPERATOR_MARGIN / steps) for key, factor in distinct.items()}
        # Truncation leaks into other sectors, and those of lower energy would grow.
        return repeated([lean[id(factor)] for factor in factors], steps) + ([sector] if sector else [])

    trunk, trunk_beta = Cooled(_at_infinite_temperature(sector, sites), Truncation(0.0), 0.0), 0.0
    for beta in betas:
        reach = (beta - trunk_beta) / 2 * pace
        if not reach:
            yield trunk
            continue
        root, work, slices = trunk.root, trunk.work, math.ceil(reach / SLICE_REACH)
        if not trunk_beta and reach > _COARSEST_STEP_REACH:
            # One slice would be U itself, and its last squaring is far cheaper at the cutoff of U.
            slices = max(slices, 2)
        # Rounded, so that evenly spaced β share their operators.
        span = float(f"{(beta - trunk_beta) / slices:.13g}")
        # Near β = 0 every mean is as small as the reach, and so must its error be.
        truncation = Truncation(fineness.cutoff * min(1.0, beta / 2 * pace) ** 2, fineness.max_bond)
        factors = slice_of(span, truncation.cutoff)
        for done, factor in enumerate(factors * slices, 1):
            operator = as_train(factor, root, truncation.cutoff)
            root = multiply(operator, root, truncation)
            work += (cost := _work(operator, root))
            reached = trunk_beta + span * done / len(factors)
            watch(reached, cost * len(factors) * max(0.0, betas[-1] - reached) / max(span, 1 / pace))
        yield (cooled := Cooled(root, truncation, work))
        if reach >= _SHORTEST_REACH:
            trunk, trunk_beta = cooled, beta


def _steps(generator: Generator, reach: float, level: int, in_sector: bool) -> tuple[int, int, Splitting]:
    """How many operators make a slice of this reach, how often each is halved, and how it is split."""
    if generator.long_range:
        return math.ceil(reach / _SHORT_REACH) << level, 0, Splitting(SECOND_ORDER)
    if in_sector:
        return math.ceil(reach / _SHORT_REACH), level, Splitting()
    return 1, max(0, math.ceil(math.log2(reach / _COARSEST_STEP_REACH))) + level, Splitting()


def _at_infinite_temperature(sector: Diagonal | None, sites: int) -> Train:
    if sector is None:
        return identity(sites)
    exact = sector.on(identity(sites), 0.0)
    return compress(exact.tensors, Truncation(0.0), exact.log_norm)


def _trimmed(operator: Factor, cutoff: float) -> Factor:
    if isinstance(operator, Diagonal):
        return operator
    return compress(operator.tensors, Truncation(cutoff), operator.log_norm)


def _work(operator: Train, root: Train) -> float:
    """Of one product: a contraction and a decomposition at each site, and the overhead of their calls."""
    pairs = zip(operator.tensors, root.tensors, strict=True)
    return float(sum(len(tensor) ** 3 * (len(factor) + 16) + 1e5 for factor, tensor in pairs))
