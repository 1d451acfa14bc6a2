"""The internal side of a `Model`: its operators as Pauli sums, and their stored form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, ValuesView
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pennylane as qml

from .._arrays import is_traced
from ._gauge import Gauge
from ._operators import PauliSum, conversion_advice, read_sum, spell, unspell
from ._sector import Sector

#: A name, new observables by name, or a list of these.
Observables: TypeAlias = str | Mapping[str, Any] | Iterable[str | Mapping[str, Any]] | None
#: An operator, the operators of a profile, or one of `FLUCTUATIONS`.
Observable: TypeAlias = PauliSum | tuple[PauliSum, ...] | str

HEAT_CAPACITY, SUSCEPTIBILITY = FLUCTUATIONS = ("heat_capacity", "number_susceptibility")
_OPERATORS = qml.operation.Operator | qml.pauli.PauliSentence | qml.pauli.PauliWord


@dataclass(frozen=True, eq=False)
class Theory:
    """Gauss laws, and gauge-invariant operators on the same qubits. `observables` includes the energy."""

    gauge: Gauge
    energy: PauliSum
    number: PauliSum | None
    observables: Mapping[str, Observable]
    #: Whether the Z and X bases alone are known to mix it.
    mixes_in_two_bases: bool = False
    #: Whether they are known to at every temperature. The fluxes of plaquettes can trap a cold chain.
    mixes_when_cold: bool = False
    #: The states that the ensemble keeps to, if its particle number is fixed.
    sector: Sector | None = None

    def with_number(self, value: Any) -> Theory:
        return replace(self, sector=Sector.of(self.gauge, self.energy, self.number, value))

    def select(self, observables: Observables) -> dict[str, Observable]:
        if observables is None:
            return dict(self.observables)
        if isinstance(observables, _OPERATORS) or conversion_advice(observables):
            raise TypeError(
                f"Give the operator a name: observables={{'name': operator}}.{conversion_advice(observables)}"
            )
        chosen: dict[str, Observable] = {}
        for entry in [observables] if isinstance(observables, str | Mapping) else observables:
            if isinstance(entry, Mapping) and not isinstance(entry, _OPERATORS):
                named = self.read_observables(entry)
            else:
                named = self._named(entry)
            for name, observable in named.items():
                if chosen.setdefault(name, observable) != observable:
                    raise ValueError(f"observables gives the name {name!r} twice; rename one of the two.")
        if not chosen:
            raise ValueError("observables is empty; name at least one.")
        return chosen

    def read_observables(self, given: Mapping[str, Any]) -> dict[str, Observable]:
        read = {}
        for name, value in given.items():
            if not isinstance(name, str) or not name:
                raise TypeError(f"An observable's name must be a string that is not empty, but is {name!r}.")
            read[name] = self._read_observable(f"the observable {name!r}", value)
        if "energy" in read and not _same(read["energy"], self.energy):
            raise ValueError("The name 'energy' is kept for the Hamiltonian; give this observable another.")
        return read

    def _read_observable(self, owner: str, value: Any) -> Observable:
        if isinstance(value, str):
            return self._named(value)[value]
        if not is_profile(value):
            return read_invariant(self.gauge, owner, value)
        members = [
            read_invariant(self.gauge, f"entry {n} of {owner}", entry) for n, entry in enumerate(value)
        ]
        if not members:
            raise ValueError(f"The list of {owner} is empty; give at least one operator.")
        return tuple(members)

    def _named(self, name: Any) -> dict[str, Observable]:
        """A model's own observable comes before a fluctuation of the same name."""
        if not isinstance(name, str) or name not in (*self.observables, *FLUCTUATIONS):
            raise ValueError(
                f"The model has no observable {name!r}. It has {', '.join(self.observables)}, and on request "
                f"{' and '.join(FLUCTUATIONS)}; pass others as observables={{'name': operator}}, or as "
                "{'name': [operator, ...]}."
            )
        if name == SUSCEPTIBILITY and name not in self.observables and self.number is None:
            raise ValueError(
                f"{name} needs a number operator, and the model has none: pass Model(..., number=N)."
            )
        return {name: self.observables.get(name, name)}

    def record(self, observables: Mapping[str, Observable]) -> dict[str, Any]:
        """The model as plain data, with the logical operators that give stored bits their meaning."""
        gauge = self.gauge
        return {
            "wires": [int(w) if isinstance(w, Integral) else str(w) for w in gauge.wires],
            "hamiltonian": self.energy.record(),
            "number": None if self.number is None else self.number.record(),
            "gauss_laws": [spell(law) for law in gauge.laws],
            "observables": {name: convert(value, PauliSum.record) for name, value in observables.items()},
            "logical_z": [spell(string) for string in gauge.logical_operators("z")],
            "logical_x": [spell(string) for string in gauge.logical_operators("x")],
            **({} if self.sector is None else {"sector": self.sector.value}),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Theory:
        """The stored model, with wires that count from 0."""
        energy = PauliSum.from_record(record["hamiltonian"])
        observables = {name: _from_record(value) for name, value in record["observables"].items()}
        theory = cls(
            Gauge(tuple(map(unspell, record["gauss_laws"])), tuple(range(len(record["wires"])))),
            energy,
            None if record["number"] is None else PauliSum.from_record(record["number"]),
            {"energy": energy, **observables},
        )
        return theory.with_number(record["sector"]) if "sector" in record else theory


def read_invariant(gauge: Gauge, name: str, operator: Any) -> PauliSum:
    terms = read_sum(name, operator, gauge.index)
    gauge.require_invariant(name, terms.strings)
    return terms


def is_profile(value: Any) -> bool:
    """PennyLane's sums can be iterated too, so that is no test."""
    return isinstance(value, list | tuple | Iterator | ValuesView) or (
        isinstance(value, np.ndarray) and value.dtype == object
    )


def convert(observable: Observable, function: Callable[[PauliSum], Any]) -> Any:
    """The function of an operator, a list of it for a profile, and a fluctuation's name as it is."""
    if isinstance(observable, tuple):
        return [function(member) for member in observable]
    return observable if isinstance(observable, str) else function(observable)


def _from_record(record: Any) -> Observable:
    if isinstance(record, list):
        return tuple(map(PauliSum.from_record, record))
    return record if isinstance(record, str) else PauliSum.from_record(record)


def _same(a: Observable, b: PauliSum) -> bool:
    if not isinstance(a, PauliSum):
        return False
    difference = PauliSum.of(a.terms() + b.scaled(-1).terms()).coefficients
    return is_traced(difference) or bool(np.allclose(difference, 0, atol=1e-12))
