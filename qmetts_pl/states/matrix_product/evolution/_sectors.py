"""The symmetry sector of a basis state, and projections onto it.

Truncation leaves a little weight in sectors that the state cannot reach. If one of them has a lower energy,
imaginary time amplifies that weight exponentially. So an evolution projects back as it goes, for each
conserved quantity that is diagonal in the state's basis: a Pauli string, or a sum of them that counts
something. Such a count need not be a sum over single qubits, which rules out block-sparse tensors.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

from ....stabilizer import Pauli, anticommuting, commutators, null_space
from .._decompositions import eigh
from .._operators import Binomial, Term, binomial_product, crossings, half_sum
from .._tensors import Train, Truncation, compress
from ..diagonal import has_long_range_strings
from ._splitting import pack_layers

#: Projectors are exact, so only rounding errors are cut from them.
_EXACT = Truncation(1e-14)
#: A count with more strings across one bond would need an operator with over 2**7 states there.
_MAX_CROSSINGS = 6
#: A commutator, or in the search its square, is zero below this share of the largest one.
_ROUNDING_ERROR = 1e-13
#: The search finds the weights of a count only to about the square root of that.
_NEGLIGIBLE_WEIGHT = 1e-6


class QuantumNumbers(NamedTuple):
    """The value of each conserved quantity, which together name a sector."""

    parities: tuple[int, ...]
    counts: tuple[float, ...]


class Sectors:
    """The quantities that K conserves and that have a definite value in each state of one basis.

    Counts are sought among the sums of single letters, K's own terms and the `hints`.
    """

    def __init__(self, terms: Sequence[Term], hints: Sequence[Pauli], basis: str, sites: int) -> None:
        def diagonal(mask: int) -> Pauli:
            return Pauli(mask * (basis != "z"), mask * (basis != "x"))

        strings, letters = [string for _, string in terms], [diagonal(1 << site) for site in range(sites)]
        self._sites = sites
        self._parities = [diagonal(mask) for mask in null_space(anticommuting(letters, strings, sites))]
        # The strings of a long-range part are too many to search, and cross too many bonds to be of use.
        own = [p for p in strings if p.x] if has_long_range_strings(strings, sites) else strings
        others = [p.unsigned for p in [*own, *hints] if p.weight > 1 and p.unsigned == diagonal(p.support)]
        self._counts = _conserved_counts(terms, list(dict.fromkeys(letters + others)), sites)
        self._filters: dict[tuple[int, float], list[Train]] = {}

    def sector_of(self, ones: int) -> QuantumNumbers:
        """That of the basis state with these bits set."""

        def eigenvalue(string: Pauli) -> int:
            return -1 if (string.support & ones).bit_count() % 2 else 1

        counts = (sum(weight * eigenvalue(string) for weight, string in count) for count in self._counts)
        return QuantumNumbers(tuple(map(eigenvalue, self._parities)), tuple(counts))

    def projectors(self, sector: QuantumNumbers) -> list[Train]:
        """Operators whose product projects onto the sector."""
        layers = pack_layers(list(zip(sector.parities, self._parities, strict=True)), self._sites)
        halves = [[Binomial(0.5, sign / 2, string) for sign, string in layer] for layer in layers]
        projectors = [compress(binomial_product(layer, self._sites), _EXACT) for layer in halves]
        for number, (count, value) in enumerate(zip(self._counts, sector.counts, strict=True)):
            if (number, value) not in self._filters:
                self._filters[number, value] = _count_filters(count, value, self._sites)
            projectors += self._filters[number, value]
        return projectors


def _count_filters(count: Sequence[Term], value: float, sites: int) -> list[Train]:
    """Operators whose product projects onto Q = value, for a sum Q of strings with whole coefficients.

    Q - value is even, and cos(π (Q - value) / 2**k) removes its odd multiples of 2**(k - 1).
    """

    def turn(angle: float) -> list[NDArray]:
        factors = [Binomial(math.cos(angle * w), 1j * math.sin(angle * w), string) for w, string in count]
        first, *rest = binomial_product(factors, sites)
        return [first * cmath.exp(-1j * angle * value), *rest]

    farthest = round(sum(abs(weight) for weight, _ in count) + abs(value))
    angles = [math.pi / 2**k for k in range(2, farthest.bit_length() + 1)]
    return [compress(half_sum(turn(angle), turn(-angle)), _EXACT) for angle in angles]


def _conserved_counts(terms: Sequence[Term], candidates: Sequence[Pauli], sites: int) -> list[list[Term]]:
    """Sums of several candidates, with whole coefficients, that commute with the sum of the terms."""
    rows: dict[Pauli, int] = defaultdict(lambda: len(rows))
    entries = [
        (terms[n][0] * sign, rows[result], column)
        for column, n, sign, result in commutators(candidates, [string for _, string in terms], sites)
    ]
    if not entries:
        return []
    values, *places = zip(*entries, strict=True)
    matrix = scipy.sparse.csr_array((values, places), (len(rows), len(candidates)))
    squares, vectors = eigh((matrix.T @ matrix).toarray())
    kernel = vectors[:, squares < _ROUNDING_ERROR * squares[-1]].T
    if not len(kernel):
        return []
    # In reduced echelon form, independent counts come apart and show their whole coefficients.
    pivots = scipy.linalg.qr(kernel, mode="r", pivoting=True)[1][: len(kernel)]
    counts = []
    for row in np.linalg.solve(kernel[:, pivots], kernel):
        present = np.flatnonzero(abs(row) > _NEGLIGIBLE_WEIGHT)
        weights = np.round(row / abs(row[present]).min())
        strings = [candidates[n] for n in present.tolist()]
        conserved = abs(matrix @ weights).max() <= _ROUNDING_ERROR * abs(matrix).max()
        if conserved and len(strings) > 1 and crossings(strings, sites).max() <= _MAX_CROSSINGS:
            counts.append(list(zip(weights[present].tolist(), strings, strict=True)))
    return counts
