"""K = H - μN of a stored model, and the measured observables that give its mean."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .._arrays import Floats
from ..ite import ITEProblem, task_of
from ..models import IDENTITY, PauliSum, model_from_record, theory_of
from ..sampling import Result
from ..stabilizer import Pauli

#: Operators whose coefficients differ by less than this share are the same.
_ROUNDING = 1e-10


class Multiple(NamedTuple):
    """An operator is `factor` times the observable `name`, plus `offset`."""

    name: str
    factor: float
    offset: float


class StoredGenerator:
    """Operators are compared on the physical space, where a Gauss law is the identity."""

    def __init__(self, settings: Mapping[str, Any], measured: Collection[str]) -> None:
        record = settings["model"]
        self.model = model_from_record(record)
        self._energy, self._number = (
            self._logical(record["hamiltonian"]),
            self._logical(record["number"] or {}),
        )
        self._measured = {
            name: self._logical(terms)
            for name, terms in record["observables"].items()
            if name in measured and isinstance(terms, Mapping)
        }

    @cached_property
    def energy(self) -> Multiple | None:
        return self._multiple(self._energy)

    @cached_property
    def number(self) -> Multiple | None:
        return self._multiple(self._number)

    @property
    def log_dimension(self) -> float:
        """ln Z at β = 0."""
        sector = theory_of(self.model).sector
        return self.model.logical_qubits * math.log(2) if sector is None else math.log(sector.size)

    def levels(self, mu: float) -> Floats:
        """Those of K in the ensemble, for a small model."""
        matrix = task_of(ITEProblem(self.model, beta=0, mu=mu)).dense.sparse.toarray()
        if (sector := theory_of(self.model).sector) is not None:
            matrix = matrix[sector.inside][:, sector.inside]
        return (
            scipy.linalg.eigvalsh(matrix) + self._energy.get(IDENTITY, 0) - mu * self._number.get(IDENTITY, 0)
        )

    def moments(self, mu: float) -> tuple[float, float]:
        """The mean and the variance of K at β = 0. Without a sector, only the identity has a mean."""
        if (sector := theory_of(self.model).sector) is not None:
            return sector.moments(self._energy)
        terms = {p: self._energy.get(p, 0) - mu * self._number.get(p, 0) for p in self._energy | self._number}
        return terms.pop(IDENTITY, 0.0), sum(c**2 for c in terms.values())

    def _logical(self, record: Mapping[str, float]) -> dict[Pauli, float]:
        terms = PauliSum.from_record(record)
        images = theory_of(self.model).gauge.clifford.to_logical(terms.strings)
        return {p: float(c) for c, p in PauliSum.of(zip(terms.coefficients, images, strict=True)).terms()}

    def _multiple(self, wanted: Mapping[Pauli, float]) -> Multiple | None:
        for name, terms in self._measured.items():
            strings = list((wanted.keys() | terms.keys()) - {IDENTITY})
            target, given = (np.array([table.get(p, 0.0) for p in strings]) for table in (wanted, terms))
            factor = float(target @ given / (given @ given)) if given.any() else 0.0
            if np.linalg.norm(target - factor * given) <= _ROUNDING * np.linalg.norm(target):
                return Multiple(name, factor, wanted.get(IDENTITY, 0) - factor * terms.get(IDENTITY, 0))
        return None


def energy_number_correlation(result: Result) -> float:
    """The correlation between the errors of ⟨H⟩ and ⟨N⟩, which that of ⟨K⟩ needs. NaN if there is none."""
    mu = result.settings["mu"]
    generator = StoredGenerator(result.settings, result)
    energy, number = generator.energy, generator.number
    if not mu or energy is None or number is None:
        return math.nan
    first = abs(energy.factor) * result[energy.name].error
    second = abs(number.factor) * result[number.name].error
    if not first * second:
        return math.nan
    joint = result.derive(lambda m: energy.factor * m[energy.name] - mu * number.factor * m[number.name])
    return float(np.clip((first**2 + (mu * second) ** 2 - joint.error**2) / (2 * mu * first * second), -1, 1))
