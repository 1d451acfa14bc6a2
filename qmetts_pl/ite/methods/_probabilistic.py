"""Imaginary time by post-selection, after Kosugi et al., Phys. Rev. Research 4, 033121 (2022).

For a group of terms h whose lowest level is e, exp(-τ (h - e)) is a contraction. An ancilla that is turned by
2 arccos of each of its eigenvalues reads 0 with that amplitude, and has then applied it.

This file uses public names alone, so a copy of it is a start for a method of your own.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, groupby
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import scipy.linalg
from pennylane.pauli import PauliWord

import qmetts_pl as qm

_DEFAULT_STEPS = 3
#: A group takes four rotations for each of its sectors.
_MOST_SECTORS = 16
#: arccos has no derivative at 1, nor has the axis of a field that is 0. This keeps both away from there.
_MARGIN = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class ProbabilisticITE:
    """A second-order Trotter product of exp(-Δτ h), each factor applied by an ancilla and post-selection.

    It fits nothing, and needs no classical state. Each h is a group of neighbouring terms, such as a bond of
    the chain with its share of the sites. The share of shots that succeed falls exponentially with the size
    and with β, so it suits four to eight sites. `estimate_cost` counts the shots that fail.

    Args:
        steps: The number of equal steps. By default 3.
        schedule: Unequal step sizes, in place of `steps`. They are scaled to add up to β.

    Examples:
        >>> evolution = qm.evolve(qm.z2_chain(4), "x:0000", beta=1.0, mu=2.5, method=qm.ProbabilisticITE())
        >>> evolution.infidelity < 1e-3, evolution.success_probability > 0.03
        (True, True)
    """

    steps: int | None = None
    schedule: Any = None

    def __post_init__(self) -> None:
        # QITE takes the same two arguments, and checks them.
        checked = qm.QITE(steps=self.steps, schedule=self.schedule)
        object.__setattr__(self, "steps", checked.steps)
        object.__setattr__(self, "schedule", checked.schedule)

    def evolve(self, problem: qm.ITEProblem, state: qm.BasisState) -> qm.Evolution:
        """Evolve one basis state."""
        sizes = np.ones(self.steps or _DEFAULT_STEPS) if self.schedule is None else self.schedule
        terms = problem.terms()
        layers = _layers(tuple(terms))
        operations: list[qml.PauliRot] = []
        ancillas: list[Hashable] = []
        for layer, time in _trotter_product(len(layers), problem.beta / 2 * sizes / sizes.sum()):
            for group in layers[layer]:
                ancillas.append(f"ancilla {len(ancillas)}")
                operations += group.contraction(terms, time, ancillas[-1])
        return problem.from_circuit(state, operations, ancillas=ancillas)


def _trotter_product(layers: int, times: Any) -> Iterator[tuple[int, Any]]:
    """Each step goes through the layers and back. Where a layer follows itself, one factor does for both."""
    sweep = [*range(layers), *reversed(range(layers))]
    factors = [(layer, time / 2) for time in times for layer in sweep]
    for layer, run in groupby(factors, key=lambda factor: factor[0]):
        yield layer, sum(time for _, time in run)


class _Signed(NamedTuple):
    """A Pauli word times a power of i."""

    phase: complex
    word: PauliWord

    def __matmul__(self, other: _Signed) -> _Signed:
        ((word, phase),) = (self.word @ other.word).items()
        return _Signed(self.phase * other.phase * phase, word)

    def rotation(self, angle: Any) -> qml.PauliRot:
        turn = angle if self.phase.real > 0 else -angle
        return qml.PauliRot(turn, "".join(self.word.values()), wires=list(self.word))


_IDENTITY = _Signed(1, PauliWord({}))


class _Group(NamedTuple):
    """Terms that act as one qubit in each sector: h = c + a Z + b X, with c, a and b set by the sector.

    Z and X stand for two of the terms that anticommute. `labels` are all products of the words that commute
    with both, and a sector is a choice of their signs. Every word here is a product of terms, and so
    gauge-invariant.
    """

    words: Sequence[PauliWord]
    z: _Signed | None
    x: _Signed | None
    labels: Sequence[_Signed]
    #: `fields[n] @ coefficients` is c, a or b in each sector, from the group's share of each term.
    fields: Any

    def contraction(self, terms: dict[PauliWord, Any], time: Any, ancilla: Hashable) -> list[qml.PauliRot]:
        """Gates that apply exp(-time (h - e)) if the ancilla then reads 0."""
        weights = qml.math.stack([terms[word] for word in self.words])
        turn = _Signed(1, PauliWord({ancilla: "Y"}))
        if self.z is None or self.x is None:
            return _rotations(turn, self.labels, _selection(self.fields[0] @ weights, time))
        tilts, angles = _tilt_and_selection(self.fields, weights, time)
        y = _Signed(1j, PauliWord({})) @ self.x @ self.z
        labels = [*self.labels, *(self.z @ label for label in self.labels)]
        return [
            *_rotations(y, self.labels, -tilts),
            *_rotations(turn, labels, angles),
            *_rotations(y, self.labels, tilts),
        ]


def _rotations(axis: _Signed, labels: Sequence[_Signed], angles: Any) -> list[qml.PauliRot]:
    """One rotation about the axis, whose angle depends on the sector."""
    angles = angles if isinstance(angles, jax.core.Tracer) else angles.tolist()
    return [(axis @ label).rotation(angle) for label, angle in zip(labels, angles, strict=True)]


@jax.jit
def _tilt_and_selection(fields: Any, weights: Any, time: Any) -> tuple[Any, Any]:
    """A turn about Y = iXZ takes the field (a, b) onto Z, where the levels are c ± |field|."""
    c, a, b = fields @ weights
    a = a + jnp.where(a**2 + b**2 < _MARGIN**2, 2 * _MARGIN, 0.0)
    field = jnp.sqrt(a**2 + b**2)
    return _walsh(jnp.arctan2(b, a)), _selection(jnp.concatenate([c + field, c - field]), time)


@jax.jit
def _selection(levels: Any, time: Any) -> Any:
    """The ancilla's turn, after which it reads 0 with the amplitude exp(-time (level - lowest))."""
    return _walsh(2 * jnp.arccos(jnp.exp(-time * (levels - levels.min()) - _MARGIN)))


def _walsh(values: Any) -> Any:
    """The coefficients of the labels in an operator that has these values in the sectors."""
    return scipy.linalg.hadamard(len(values)) @ values / len(values)


@lru_cache(maxsize=8)
def _layers(words: tuple[PauliWord, ...]) -> list[list[_Group]]:
    """Groups on separate wires make a layer. The smallest layer comes first, since it is applied most often.

    A term that acts within larger ones, as a site's does within its bonds, is shared among their groups.
    Each group then has a lowest level that is near its part of the ground energy, and few shots fail.
    """
    members: list[list[PauliWord]] = []
    for word in sorted(words, key=len, reverse=True):
        around = [group for group in members if set(word) <= set(group[0]) and _describe([*group, word])]
        homes = [group for group in around if set(word) == set(group[0])][:1]
        for group in homes or [group for group in around if not _commute(word, group[0])] or around[:1]:
            group.append(word)
        if not any(word in group for group in around):
            members.append([word])
    shares = {word: 1 / sum(word in group for group in members) for word in words}
    layers: list[list[_Group]] = []
    for group in members:
        apart = (layer for layer in layers if all(set(group[0]).isdisjoint(g.words[0]) for g in layer))
        if (layer := next(apart, None)) is None:
            layers.append(layer := [])
        z, x, labels, fields = _describe(group)
        layer.append(_Group(group, z, x, labels, fields * [shares[word] for word in group]))
    return sorted(layers, key=len)


def _describe(words: Sequence[PauliWord]) -> tuple[Any, ...]:
    """The last fields of a `_Group`, or nothing if the words do not make one."""
    pair = next(((a, b) for a, b in combinations(words, 2) if not _commute(a, b)), None)
    x, z = (_Signed(1, word) for word in pair) if pair else (None, None)
    labels, entries = [_IDENTITY], []
    for word in words:
        flips = [axis is not None and not _commute(word, axis.word) for axis in (x, z)]
        if all(flips):
            return ()
        # It is Z times a label if it anticommutes with X, and the other way round.
        field = flips[0] + 2 * flips[1]
        rest = ((None, z, x)[field] or _IDENTITY) @ _Signed(1, word)
        if all(rest.word != label.word for label in labels):
            if len(labels) == _MOST_SECTORS or not all(_commute(rest.word, label.word) for label in labels):
                return ()
            labels += [label @ rest for label in labels]
        place = [label.word for label in labels].index(rest.word)
        entries.append((field, place, (rest.phase / labels[place].phase).real))
    fields, signs = np.zeros((3, len(labels), len(words))), scipy.linalg.hadamard(len(labels))
    for column, (field, place, sign) in enumerate(entries):
        fields[field, :, column] = sign * signs[:, place]
    return z, x, labels, fields


def _commute(a: PauliWord, b: PauliWord) -> bool:
    return sum(wire in b and b[wire] != letter for wire, letter in a.items()) % 2 == 0
