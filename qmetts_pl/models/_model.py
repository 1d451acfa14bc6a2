"""A Hamiltonian with its Gauss laws, number operator and observables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pennylane as qml

from .._arrays import is_traced
from .._checks import choice
from .._memory import require_memory
from ._gauge import Gauge, law_list, read_gauge
from ._operators import PauliSum, read_sum, sentence_of, spell, to_operator, unspell, wires_of
from ._states import BasisState, State, label_of, read_state

#: A name, several names, or new operators by name.
Observables: TypeAlias = str | Iterable[str] | Mapping[str, Any] | None


class Model:
    """A Pauli Hamiltonian, restricted to the states on which every Gauss law is +1.

    Args:
        hamiltonian: A Hermitian sum of Pauli strings, as any PennyLane operator or Pauli sentence.
            Its coefficients may be traced by JAX.
        gauss_laws: Commuting Pauli strings with a sign. Redundant ones are allowed. With none, the
            physical bases are the ordinary Z and X bases.
        number: The operator N of the ensemble exp(-β(H - μN)).
        observables: Gauge-invariant operators by name. `"energy"` is always there.
        wires: The order of the wires, which state labels follow. By default integer labels are sorted
            and others come in order of appearance.

    Examples:
        >>> h = qml.X(0) @ qml.X(1) + 0.5 * qml.Z(0)
        >>> model = qm.Model(h, [qml.Z(0) @ qml.Z(1)], observables={"z": qml.Z(1)})
        >>> model
        <Model: 2 qubits, 1 logical; observables energy, z>
    """

    def __init__(
        self,
        hamiltonian: Any,
        gauss_laws: Iterable[Any] = (),
        *,
        number: Any = None,
        observables: Mapping[str, Any] | None = None,
        wires: Iterable[Hashable] | None = None,
    ) -> None:
        if not isinstance(observables, Mapping | None) or isinstance(observables, qml.pauli.PauliSentence):
            raise TypeError(f"observables must map names to operators, but is {observables!r}.")
        sentence_of("hamiltonian", hamiltonian)
        laws, named = law_list(gauss_laws), dict(observables or {})
        if wires is None:
            operators = [hamiltonian, *laws, number, *named.values()]
            seen: list[Any] = list(dict.fromkeys(w for operator in operators for w in wires_of(operator)))
            wires = sorted(map(int, seen)) if all(isinstance(w, Integral) for w in seen) else seen
        gauge = read_gauge(laws, qml.wires.Wires(wires if isinstance(wires, int) else list(wires)))
        if not gauge.wires:
            raise ValueError("The model acts on no wire.")
        self._adopt(
            gauge,
            _read_invariant(gauge, "hamiltonian", hamiltonian),
            None if number is None else _read_invariant(gauge, "number", number),
            {},
        )
        self._observables.update(self._read_observables(named))

    def _adopt(
        self, gauge: Gauge, energy: PauliSum, number: PauliSum | None, observables: Mapping[str, PauliSum]
    ) -> None:
        self._gauge = gauge
        self._energy = energy
        self._number = number
        self._observables = {"energy": energy, **observables}

    @property
    def wires(self) -> qml.wires.Wires:
        """Every qubit of the model, in the order that state labels follow."""
        return qml.wires.Wires(self._gauge.wires)

    @property
    def logical_qubits(self) -> int:
        """The physical space has `2**logical_qubits` states."""
        return self._gauge.logical_qubits

    @property
    def hamiltonian(self) -> qml.operation.Operator:
        """H, with its constant and without -μN."""
        return self._energy.operator(self._gauge.wires)

    @property
    def gauss_laws(self) -> tuple[qml.operation.Operator, ...]:
        """The Gauss laws, in the order given."""
        return tuple(to_operator(law, self._gauge.wires) for law in self._gauge.laws)

    @property
    def number(self) -> qml.operation.Operator | None:
        """The number operator, if the model has one."""
        return None if self._number is None else self._number.operator(self._gauge.wires)

    @property
    def observables(self) -> dict[str, qml.operation.Operator]:
        """The observables by name."""
        return {name: terms.operator(self._gauge.wires) for name, terms in self._observables.items()}

    def state(self, label: State) -> BasisState:
        """The basis state with this label: one of 0, 1, + and - for each wire, or `"x:0110"`."""
        return read_state(self._gauge, label)

    def label(self, state: State) -> str:
        """A symbol for each wire where the state is of a product Z basis, else its basis and bits."""
        return label_of(self._gauge, self.state(state))

    def basis_states(self, basis: str = "z") -> list[BasisState]:
        """Every physical state of the `"z"` or the `"x"` basis, in the order of `BasisState.index`."""
        basis, width = choice("basis", basis, ("z", "x")), self.logical_qubits
        require_memory(
            (200 + 8 * width) << width, "Listing the basis", "Build single states with qm.BasisState."
        )
        return [BasisState._at(basis, index, width) for index in range(1 << width)]

    def _select(self, observables: Observables) -> dict[str, PauliSum]:
        if observables is None:
            return dict(self._observables)
        if isinstance(observables, qml.operation.Operator | qml.pauli.PauliSentence | qml.pauli.PauliWord):
            raise TypeError("Give the operator a name: observables={'name': operator}.")
        if isinstance(observables, Mapping):
            chosen = self._read_observables(observables)
        else:
            chosen = {}
            for name in [observables] if isinstance(observables, str) else observables:
                if not isinstance(name, str) or name not in self._observables:
                    raise ValueError(
                        f"The model has no observable {name!r}. It has {', '.join(self._observables)}; "
                        "pass others as observables={'name': operator}."
                    )
                chosen[name] = self._observables[name]
        if not chosen:
            raise ValueError("observables is empty; name at least one.")
        return chosen

    def _read_observables(self, operators: Mapping[str, Any]) -> dict[str, PauliSum]:
        sums = {}
        for name, operator in operators.items():
            if not isinstance(name, str) or not name:
                raise TypeError(f"An observable's name must be a string that is not empty, but is {name!r}.")
            sums[name] = _read_invariant(self._gauge, f"the observable {name!r}", operator)
        if "energy" in sums and not _same(sums["energy"], self._energy):
            raise ValueError("The name 'energy' is kept for the Hamiltonian; give this observable another.")
        return sums

    def _record(self, observables: Mapping[str, PauliSum]) -> dict[str, Any]:
        """The model as plain data, with the logical operators that give stored bits their meaning."""
        gauge = self._gauge
        return {
            "wires": [int(w) if isinstance(w, Integral) else str(w) for w in gauge.wires],
            "hamiltonian": self._energy.record(),
            "number": None if self._number is None else self._number.record(),
            "gauss_laws": [spell(law) for law in gauge.laws],
            "observables": {name: terms.record() for name, terms in observables.items()},
            "logical_z": [spell(string) for string in gauge.logical_operators("z")],
            "logical_x": [spell(string) for string in gauge.logical_operators("x")],
        }

    @staticmethod
    def _from_record(record: Mapping[str, Any]) -> Model:
        """The stored model, with wires that count from 0."""
        model = Model.__new__(Model)
        model._adopt(
            Gauge(tuple(map(unspell, record["gauss_laws"])), tuple(range(len(record["wires"])))),
            PauliSum.from_record(record["hamiltonian"]),
            None if record["number"] is None else PauliSum.from_record(record["number"]),
            {name: PauliSum.from_record(terms) for name, terms in record["observables"].items()},
        )
        return model

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self._gauge.wires)} qubits, {self.logical_qubits} logical; "
            f"observables {', '.join(self._observables)}>"
        )


def require_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a qm.Model, but is of type {type(model).__name__}. Try qm.Model(H).")
    return model


def _read_invariant(gauge: Gauge, name: str, operator: Any) -> PauliSum:
    terms = read_sum(name, operator, gauge.index)
    gauge.require_invariant(name, terms.strings)
    return terms


def _same(a: PauliSum, b: PauliSum) -> bool:
    difference = PauliSum.of(a.terms() + b.scaled(-1).terms()).coefficients
    return is_traced(difference) or bool(np.allclose(difference, 0, atol=1e-12))
