"""Observables split into groups of strings that one circuit measures together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby

import numpy as np

from .._arrays import Array, Floats, namespace
from ..models import Gauge, PauliSum, Quantities
from ..stabilizer import Pauli
from ._squares import Group, Products, covering_groups, share_out


def group_qubitwise(strings: Iterable[Pauli]) -> list[Group]:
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


def group_on_logical_qubits(strings: Iterable[Pauli], gauge: Gauge) -> list[Group]:
    """Groups that a tapered register reads with one-qubit gates alone. The diagonal strings stay together."""
    distinct, by_image = sorted(set(strings)), defaultdict(list)
    for string, image in zip(distinct, gauge.clifford.to_logical(distinct), strict=True):
        by_image[image.unsigned].append(string)
    groups = [*group_qubitwise(p for p in by_image if p.x), tuple(p for p in by_image if not p.x)]
    return [tuple(string for image in group for string in by_image[image]) for group in groups if group]


@dataclass(frozen=True, eq=False)
class Settings:
    """Observable o is `constants[o] + Σ_m Σ_s weights[m][s, o] * groups[m][s]`.

    A square also has the `products` of strings that one shot reads together.
    """

    names: tuple[str, ...]
    groups: list[Group]
    weights: list[Array]
    constants: Array
    products: Mapping[int, Sequence[Products]] = field(default_factory=dict)

    @classmethod
    def of(cls, observables: Mapping[str, PauliSum], tapered_by: Gauge | None = None) -> Settings:
        """With `tapered_by`, the groups suit that gauge's logical qubits rather than the model's own."""
        return cls._weighted(observables, _group(_strings(observables), tapered_by))

    @classmethod
    def for_quantities(
        cls, quantities: Quantities, tapered_by: Gauge | None, *, per_shot: bool, noiseless: bool = False
    ) -> Settings:
        """With the squares too. Where no shots are drawn to multiply, their products are written out.

        A `noiseless` tapered register spends a two-qubit gate where that saves a whole setting.
        """
        squared = {key: quantities.operators[base] for key, base in quantities.squares.items()}
        plain = {
            k: terms for k, terms in quantities.operators.items() if k not in quantities.squares.values()
        }
        wholes = [terms.strings for terms in squared.values()]
        groups = _group_together([*_strings(plain), *chain(*wholes)], wholes, tapered_by)
        if noiseless and tapered_by:
            groups = _without_strays(groups, tapered_by)
        ordinary = cls._weighted(plain, groups)
        if not squared:
            return ordinary
        for name, keys in quantities.fluctuations.items():
            groups = groups + covering_groups(name, squared[keys.square].strings, groups, per_shot)
        names = (*plain, *chain(*((base, key) for key, base in quantities.squares.items())))
        weights = [np.zeros((len(group), len(names))) for group in groups]
        for matrix, part in zip(weights, ordinary.weights, strict=False):
            matrix[:, : len(plain)] = part
        constants, products = list(ordinary.constants), defaultdict(list)
        for key, terms in squared.items():
            constants += [0.0, terms.coefficients @ terms.coefficients]
            for setting, linear, pairs in share_out(terms, groups, names.index(key)):
                weights[setting][:, names.index(quantities.squares[key])] = linear
                products[setting].append(pairs)
        settings = cls(names, groups, list(weights), np.array(constants), dict(products))
        return settings if per_shot else settings._written_out()

    @property
    def scales(self) -> Floats:
        """The size of each observable: the sum of its coefficients' magnitudes."""
        scales = sum((np.abs(weights).sum(0) for weights in self.weights), np.abs(self.constants))
        for part in chain(*self.products.values()):
            scales[part.column] += np.abs(part.weights).sum()
        return scales

    def values(self, setting: int, signs: Floats) -> Floats:
        """What each shot of a setting adds to each observable, from the ±1 of its strings."""
        values = signs @ np.asarray(self.weights[setting])
        for part in self.products.get(setting, ()):
            values[:, part.column] += part.of_shots(signs)
        return values

    @classmethod
    def _weighted(cls, observables: Mapping[str, PauliSum], groups: list[Group]) -> Settings:
        tables = [{string: c for c, string in terms.terms()} for terms in observables.values()]
        xp = namespace([terms.coefficients for terms in observables.values()])

        def matrix(strings: Iterable[Pauli]) -> Array:
            return xp.asarray(
                [[table.get(string, 0.0) for table in tables] for string in strings], np.float64
            )

        return cls(tuple(observables), groups, [matrix(group) for group in groups], matrix([Pauli(0, 0)])[0])

    def _written_out(self) -> Settings:
        """Exact expectations are the same in every setting, so each string stays only in its first."""
        rows: defaultdict[Pauli, Floats] = defaultdict(lambda: np.zeros(len(self.names)))
        homes: dict[Pauli, int] = {}
        for setting, group in enumerate(self.groups):
            for string, row in zip(group, self.weights[setting], strict=True):
                rows[string] += row
                homes.setdefault(string, setting)
            for part in self.products.get(setting, ()):
                for coefficient, string in part.terms(group):
                    rows[string][part.column] += coefficient
                    homes.setdefault(string, setting)
        groups = [tuple(strings) for _, strings in groupby(homes, homes.get)]
        weights: list[Array] = [np.array([rows[string] for string in group]) for group in groups]
        return Settings(self.names, groups, weights, self.constants)


def _strings(observables: Mapping[str, PauliSum]) -> list[Pauli]:
    return [string for terms in observables.values() for _, string in terms.terms() if string.support]


def _group(strings: Iterable[Pauli], tapered_by: Gauge | None) -> list[Group]:
    return group_qubitwise(strings) if tapered_by is None else group_on_logical_qubits(strings, tapered_by)


def _group_together(strings: list[Pauli], wholes: Sequence[Group], tapered_by: Gauge | None) -> list[Group]:
    """One of `wholes` that fits a single setting, as a diagonal N does, is not scattered over several."""
    groups = _group(strings, tapered_by)
    for whole in wholes:
        if len(_group(whole, tapered_by)) == 1 and not any(set(whole) <= set(group) for group in groups):
            members = set(whole)
            others = [tuple(string for string in group if string not in members) for group in groups]
            gathered = [*filter(None, others), whole]
            groups = gathered if len(gathered) <= len(groups) else _one_fewer(gathered, tapered_by)
    return groups


def _without_strays(groups: list[Group], gauge: Gauge) -> list[Group]:
    """A lone string on two logical qubits, as at a chain's end, joins a group that it commutes with."""
    for stray in [g for g in groups if len(g) == 1 and gauge.clifford.to_logical(g)[0].weight <= 2]:
        homes = (group for group in groups if len(group) > 1 and all(map(stray[0].commutes, group)))
        if home := next(homes, None):
            groups = [group + stray * (group is home) for group in groups if group is not stray]
    return groups


def _one_fewer(groups: list[Group], tapered_by: Gauge | None) -> list[Group]:
    """Make up for the last group: join it to another, or else share the smallest possible one out.

    Strings that move need only commute with their new group, which costs a few two-qubit gates.
    """
    for n, group in enumerate(groups[:-1]):
        if len(_group(group + groups[-1], tapered_by)) == 1:
            return [*groups[:n], group + groups[-1], *groups[n + 1 : -1]]
    for spare in sorted(groups[:-1], key=len):
        kept = [group for group in groups if group is not spare]
        for string in spare:
            home = next((n for n, group in enumerate(kept) if all(map(string.commutes, group))), None)
            if home is None:
                break
            kept[home] += (string,)
        else:
            return kept
    return groups
