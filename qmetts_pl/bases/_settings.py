"""Observables split into groups of strings that one circuit measures together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, namespace
from ..models import PauliSum
from ..stabilizer import Pauli


def group_qubitwise(strings: Iterable[Pauli]) -> list[tuple[Pauli, ...]]:
    """First fit, heaviest first. Sorting by the number of Y gives the chain's H_X, H_Y and H_D."""
    groups: list[list[Pauli]] = []
    frames: list[Pauli] = []
    for string in sorted(set(strings), key=lambda p: (-p.weight, p.y_count, p.support, p)):
        home = next((n for n, frame in enumerate(frames) if frame.agrees(string)), len(frames))
        if home == len(frames):
            groups.append([])
            frames.append(string)
        groups[home].append(string)
        frames[home] = Pauli(frames[home].x | string.x, frames[home].z | string.z)
    return [tuple(group) for group in groups]


@dataclass(frozen=True, eq=False)
class Settings:
    """Observable o is `constants[o] + Σ_m Σ_s weights[m][s, o] * groups[m][s]`."""

    names: tuple[str, ...]
    groups: list[tuple[Pauli, ...]]
    weights: list[Array]
    constants: Array

    @classmethod
    def of(cls, observables: Mapping[str, PauliSum]) -> Settings:
        tables = [{string: c for c, string in terms.terms()} for terms in observables.values()]
        xp = namespace([terms.coefficients for terms in observables.values()])
        groups = group_qubitwise(string for table in tables for string in table if string.support)

        def matrix(strings: Iterable[Pauli]) -> Array:
            return xp.asarray(
                [[table.get(string, 0.0) for table in tables] for string in strings], np.float64
            )

        return cls(tuple(observables), groups, [matrix(group) for group in groups], matrix([Pauli(0, 0)])[0])
