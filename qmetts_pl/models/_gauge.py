"""The Gauss laws of a register, and the logical qubits that they leave."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import pennylane as qml
from pennylane.pauli import PauliSentence, PauliWord

from ..stabilizer import (
    AnticommutingError,
    Clifford,
    ContradictionError,
    Gate,
    Pauli,
    anticommuting,
    bits,
    span,
    synthesize,
)
from ._operators import conversion_advice, describe, read_string

# Up to this many independent laws, the whole group is searched for a string's lightest equivalent.
_EXHAUSTIVE_LAWS = 8


@dataclass(frozen=True)
class Gauge:
    """Gauss laws that are known to commute and to have a joint +1 eigenspace."""

    laws: tuple[Pauli, ...]
    wires: tuple[Hashable, ...]
    #: On a lattice of two or three dimensions, where each wire lies.
    coordinates: tuple[tuple[int, ...], ...] = ()
    clifford: Clifford = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "clifford", synthesize(self.laws, len(self.wires)))
        except AnticommutingError as error:
            first, second = map(self.name, error.indices)
            raise ValueError(f"Gauss laws must commute, but {first} and {second} anticommute.") from None
        except ContradictionError as error:
            names = ", ".join(map(self.name, error.indices[:8])) + ", ..." * (len(error.indices) > 8)
            raise ValueError(
                f"The Gauss laws contradict each other: the product of {names} is -1, so no state obeys all."
            ) from None

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return {wire: position for position, wire in enumerate(self.wires)}

    @property
    def logical_qubits(self) -> int:
        return len(self.clifford.logical)

    @property
    def dimension(self) -> int:
        return 1 << self.logical_qubits

    def name(self, law: int) -> str:
        return f"gauss_laws[{law}] = {describe(self.laws[law], self.wires)}"

    def require_invariant(self, owner: str, strings: Sequence[Pauli]) -> None:
        for string, broken in zip(strings, anticommuting(strings, self.laws, len(self.wires)), strict=True):
            if broken:
                raise ValueError(
                    f"The term {describe(string, self.wires)} of {owner} breaks a Gauss law: "
                    f"it anticommutes with {self.name(next(bits(broken)))}."
                )

    def lightest(self, string: Pauli) -> Pauli:
        """The lightest string found that acts on physical states like this one, up to a sign."""
        x, z, weight = string.x, string.z, string.weight
        moves = _moves(self.laws, len(self.clifford.syndrome))
        while moves:
            best, dx, dz = min((((x ^ dx) | (z ^ dz)).bit_count(), dx, dz) for dx, dz in moves)
            if best >= weight:
                break
            x, z, weight = x ^ dx, z ^ dz, best
        return Pauli(x, z)

    def logical_operators(self, basis: str) -> list[Pauli]:
        """The strings whose eigenvalues are (-1)**bit in a basis state, one for each bit."""
        masks = [1 << b for b in reversed(range(self.logical_qubits))]
        return self.clifford.from_logical([Pauli(m * (basis != "z"), m * (basis != "x")) for m in masks])

    def in_frame(self, frame: Sequence[Gate]) -> Gauge:
        """For a tapered register that holds the logical qubits after these CNOTs on the bits of their masks.

        Its `clifford` ends in the CNOTs, but its basis states keep their bits.
        """
        return _FramedGauge(self, frame) if frame else self


class _FramedGauge(Gauge):
    def __init__(self, plain: Gauge, frame: Sequence[Gate]) -> None:
        places = plain.clifford.logical[::-1]
        gates = (Gate(name, tuple(places[bit] for bit in qubits)) for name, qubits in frame)
        clifford = replace(plain.clifford, gates=(*plain.clifford.gates, *gates))
        vars(self).update(vars(plain), clifford=clifford)
        self._plain = plain

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def logical_operators(self, basis: str) -> list[Pauli]:
        return self._plain.logical_operators(basis)


@lru_cache(maxsize=16)
def _moves(laws: tuple[Pauli, ...], rank: int) -> list[tuple[int, int]]:
    if rank <= _EXHAUSTIVE_LAWS:
        return [(p.x, p.z) for p in span(laws)[1:]]
    pairs = [(a.x ^ b.x, a.z ^ b.z) for a, b in combinations(laws, 2) if a.support & b.support]
    return [(p.x, p.z) for p in laws] + pairs


def law_list(gauss_laws: Any) -> list[Any]:
    if gauss_laws is None:
        return []
    if isinstance(gauss_laws, qml.operation.Operator | PauliWord | PauliSentence):
        return [gauss_laws]
    if not isinstance(gauss_laws, Iterable) or isinstance(gauss_laws, str | dict):
        advice = conversion_advice(gauss_laws)
        raise TypeError(f"gauss_laws must be a list of Pauli strings, but is {gauss_laws!r}.{advice}")
    return list(gauss_laws)


def read_gauge(gauss_laws: Any, wires: Iterable[Hashable]) -> Gauge:
    index = {wire: position for position, wire in enumerate(wires)}
    laws = [read_string(f"gauss_laws[{n}]", law, index) for n, law in enumerate(law_list(gauss_laws))]
    return Gauge(tuple(laws), tuple(index))
