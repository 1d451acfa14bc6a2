"""Signed Pauli strings as pairs of bit masks, and linear algebra over GF(2)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np


class Pauli(NamedTuple):
    """A Hermitian Pauli string. Bit q of `x` and `z` gives qubit q's letter; both set means Y."""

    x: int
    z: int
    negative: bool = False

    @classmethod
    def from_letters(cls, letters: Iterable[tuple[int, str]], negative: bool = False) -> Pauli:
        x = z = 0
        for qubit, letter in letters:
            x ^= (letter in "XY") << qubit
            z ^= (letter in "ZY") << qubit
        return cls(x, z, negative)

    def letters(self) -> list[tuple[int, str]]:
        return [(q, "IXZY"[(self.x >> q & 1) | (self.z >> q & 1) << 1]) for q in bits(self.support)]

    @property
    def support(self) -> int:
        return self.x | self.z

    @property
    def weight(self) -> int:
        return (self.x | self.z).bit_count()

    @property
    def y_count(self) -> int:
        return (self.x & self.z).bit_count()

    @property
    def sign(self) -> int:
        return -1 if self.negative else 1

    @property
    def unsigned(self) -> Pauli:
        return Pauli(self.x, self.z)

    def commutes(self, other: Pauli) -> bool:
        return not ((self.x & other.z) ^ (self.z & other.x)).bit_count() & 1

    def agrees(self, other: Pauli) -> bool:
        """Whether the two have the same letter on every qubit that both act on."""
        return not ((self.x ^ other.x) | (self.z ^ other.z)) & self.support & other.support


def multiply(a: Pauli, b: Pauli) -> tuple[int, Pauli]:
    """Return `(k, p)` with `a b = i**k p` and `p` unsigned."""
    product = Pauli(a.x ^ b.x, a.z ^ b.z)
    swaps = (a.z & b.x).bit_count()
    return (a.y_count + b.y_count - product.y_count + 2 * (swaps + a.negative + b.negative)) % 4, product


def bits(mask: int) -> Iterator[int]:
    """The positions of the set bits, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def transpose(rows: Sequence[int], width: int) -> list[int]:
    """The columns of a binary matrix that is given by its rows."""
    if sum(row.bit_count() for row in rows) * 64 > len(rows) * width:
        size = (width + 7) // 8
        packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
        matrix = np.unpackbits(packed.reshape(len(rows), size), axis=1, count=width, bitorder="little")
        return [int.from_bytes(c.tobytes(), "little") for c in np.packbits(matrix.T, 1, bitorder="little")]
    columns = [0] * width
    for index, row in enumerate(rows):
        for position in bits(row):
            columns[position] |= 1 << index
    return columns


def anticommuting(strings: Sequence[Pauli], others: Sequence[Pauli], qubits: int) -> list[int]:
    """For each string, a mask of the `others` that it anticommutes with."""
    xs = transpose([p.x for p in others], qubits)
    zs = transpose([p.z for p in others], qubits)
    masks = []
    for string in strings:
        mask = 0
        for qubit in bits(string.x):
            mask ^= zs[qubit]
        for qubit in bits(string.z):
            mask ^= xs[qubit]
        masks.append(mask)
    return masks


def commutators(
    strings: Sequence[Pauli], others: Sequence[Pauli], qubits: int
) -> Iterator[tuple[int, int, int, Pauli]]:
    """Each `(m, n, sign, p)` with `[strings[m], others[n]] = 2i sign p` and `p` unsigned."""
    for m, mask in enumerate(anticommuting(strings, others, qubits)):
        for n in bits(mask):
            power, product = multiply(strings[m], others[n])
            yield m, n, 2 - power, product


def null_space(vectors: Sequence[int]) -> list[int]:
    """A basis of the subsets of `vectors`, as masks, that sum to zero."""
    pivots: dict[int, tuple[int, int]] = {}
    basis = []
    for index, vector in enumerate(vectors):
        subset = 1 << index
        while vector and (pivot := pivots.get(vector.bit_length())):
            vector, subset = vector ^ pivot[0], subset ^ pivot[1]
        if vector:
            pivots[vector.bit_length()] = (vector, subset)
        else:
            basis.append(subset)
    return basis


def span(generators: Iterable[Pauli]) -> list[Pauli]:
    """Every product of the generators up to phase, the identity first."""
    group = {Pauli(0, 0): None}
    for new in generators:
        if new.unsigned not in group:
            group.update({Pauli(p.x ^ new.x, p.z ^ new.z): None for p in group})
    return list(group)
