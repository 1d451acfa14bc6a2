"""The bond dimensions that an evolution will need, predicted from the terms that cross each bond.

The part of K that joins the two sides of a bond is Σ σ A B, with orthonormal operators A on the left and B on
the right. Each such coupling excites a pair of modes, with a weight near (σ t)² after a time t, and ever
weaker ones further from the bond. The prediction counts the sets of excitations that weigh more than the
cutoff. Only the singular values σ enter, so many long terms of low rank count as few.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._decompositions import svd
from ._operators import Term
from ._order import extent, numbered

#: A longer line is judged by this many of its bonds, evenly spaced.
_MOST_BONDS = 64
#: A coupling below this share of the strongest is a rounding error.
_ROUNDING_ERROR = 1e-9
#: Logarithms of weights are counted in bins of this width. No mode weighs more than exp(-_HEAVIEST).
_BIN, _HEAVIEST = 0.125, 1.0


def couplings(terms: Sequence[Term], sites: int) -> dict[int, NDArray]:
    """The σ at some of the bonds, each of which is named by the position to its right."""
    extents = [extent(string.support) for _, string in terms]
    firsts, ends = (np.array([getattr(e, side) for e in extents], int) for side in ("start", "stop"))
    found = {}
    for bond in np.linspace(1, sites - 1, max(0, min(sites - 1, _MOST_BONDS))).round().astype(int).tolist():
        across = [terms[n] for n in np.flatnonzero((firsts < bond) & (bond < ends)).tolist()]
        found[bond] = np.zeros(0)
        if across:
            lefts = numbered([(p.x % (1 << bond), p.z % (1 << bond)) for _, p in across])
            rights = numbered([(p.x >> bond, p.z >> bond) for _, p in across])
            matrix = np.zeros((lefts.max() + 1, rights.max() + 1))
            np.add.at(matrix, (lefts, rights), [c * p.sign for c, p in across])
            values = svd(matrix)[1]
            found[bond] = values[values > _ROUNDING_ERROR * values[0]]
    return found


def largest_bonds(sites: int) -> NDArray:
    """Those of a generic vector."""
    return 2.0 ** np.minimum(np.arange(1, sites), np.arange(1, sites)[::-1]).clip(max=100)


def excitations(
    strengths: dict[int, NDArray], sites: int, time: float, decay: float, cutoff: float
) -> NDArray:
    """Their count at each bond, after `time`. Each further mode weighs exp(-decay) of the one before."""
    bins, bonds = math.ceil(-math.log(cutoff) / _BIN), []
    for values in strengths.values():
        # How many sets of excitations have each logarithm of the weight.
        counts = np.eye(1, bins)[0]
        for first in np.maximum(-2 * np.log(np.maximum(values * time, 1e-150)), _HEAVIEST).tolist():
            for shift in range(round(first / _BIN), bins, round(decay / _BIN)):
                counts[shift:] += counts[:-shift].copy()
        bonds.append(min(counts.sum(), 1e30))
    return np.interp(np.arange(1, sites), list(strengths), bonds) if bonds else np.ones(0)
