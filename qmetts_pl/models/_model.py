"""A Hamiltonian with its Gauss laws, number operator and observables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import pennylane as qml

from .._checks import choice
from .._memory import require_memory
from ._gauge import law_list, read_gauge
from ._operators import sentence_of, to_operator, wires_of
from ._states import BASES, BasisState, State, label_of, read_state, state_at
from ._theory import Theory, convert, is_profile, read_invariant


class Model:
    """A Pauli Hamiltonian, restricted to the states on which every Gauss law is +1.

    Args:
        hamiltonian: A Hermitian sum of Pauli strings, as any PennyLane operator or Pauli sentence.
            Its coefficients may be traced by JAX.
        gauss_laws: Commuting Pauli strings with a sign. Redundant ones are allowed. With none, the
            physical bases are the ordinary Z and X bases.
        number: The operator N of the ensemble exp(-β(H - μN)).
        observables: Gauge-invariant operators, or lists of them, by name. `"energy"` is always there.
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
        laws = law_list(gauss_laws)
        named = {name: list(v) if is_profile(v) else v for name, v in (observables or {}).items()}
        if wires is None:
            operators = [hamiltonian, *laws, number, *named.values()]
            seen: list[Any] = list(dict.fromkeys(w for operator in operators for w in wires_of(operator)))
            wires = sorted(map(int, seen)) if all(isinstance(w, Integral) for w in seen) else seen
        gauge = read_gauge(laws, qml.wires.Wires(wires if isinstance(wires, int) else list(wires)))
        if not gauge.wires:
            raise ValueError("The model acts on no wire.")
        energy = read_invariant(gauge, "hamiltonian", hamiltonian)
        particles = None if number is None else read_invariant(gauge, "number", number)
        theory = Theory(gauge, energy, particles, {"energy": energy})
        self._theory = replace(theory, observables={**theory.observables, **theory.read_observables(named)})

    @property
    def wires(self) -> qml.wires.Wires:
        """Every qubit of the model, in the order that state labels follow."""
        return qml.wires.Wires(self._theory.gauge.wires)

    @property
    def logical_qubits(self) -> int:
        """The physical space has `2**logical_qubits` states."""
        return self._theory.gauge.logical_qubits

    @property
    def hamiltonian(self) -> qml.operation.Operator:
        """H, with its constant and without -μN."""
        return self._theory.energy.operator(self._theory.gauge.wires)

    @property
    def gauss_laws(self) -> tuple[qml.operation.Operator, ...]:
        """The Gauss laws, in the order given."""
        return tuple(to_operator(law, self._theory.gauge.wires) for law in self._theory.gauge.laws)

    @property
    def number(self) -> qml.operation.Operator | None:
        """The number operator, if the model has one."""
        return None if self._theory.number is None else self._theory.number.operator(self._theory.gauge.wires)

    @property
    def observables(self) -> dict[str, Any]:
        """The observables by name, in the form that `observables=` takes."""
        wires = self._theory.gauge.wires
        return {
            name: convert(observable, lambda terms: terms.operator(wires))
            for name, observable in self._theory.observables.items()
        }

    def with_number(self, n: float) -> Self:
        """The same model in the sector N = n, whose ensemble is exp(-βH) on the states with that number.

        N must commute with H, and have a definite value in each state of the physical Z basis. It counts
        from half filling on the chain and the lattices, so it is half-integer where their sites are odd
        in number. `mu` must then be 0. Vectors and `basis_states` still span all physical states.

        Args:
            n: The value of N. A value that no physical state has is refused, with those that some have.

        Examples:
            >>> half_filled = qm.z2_chain(8).with_number(0)
            >>> round(qm.exact(half_filled, beta=1.0)["energy"], 6)
            -7.794811
        """
        model = copy(self)
        model._theory = self._theory.with_number(n)
        return model

    def state(self, label: State) -> BasisState:
        """The basis state with this label: one of 0, 1, + and - for each wire, or `"x:0110"`."""
        return read_state(self._theory.gauge, label)

    def label(self, state: State) -> str:
        """A symbol for each wire where the state is of a product Z basis, else its basis and bits."""
        return label_of(self._theory.gauge, self.state(state))

    def basis_states(self, basis: str = "z") -> list[BasisState]:
        """Every physical state of the `"z"`, `"x"` or `"y"` basis, in the order of `BasisState.index`."""
        basis, width = choice("basis", basis, BASES), self.logical_qubits
        require_memory(
            (200 + 8 * width) << width, "Listing the basis", "Build single states with qm.BasisState."
        )
        return [state_at(basis, index, width) for index in range(1 << width)]

    def __repr__(self) -> str:
        sector = "" if self._theory.sector is None else f", N = {self._theory.sector.value:g}"
        return (
            f"<{type(self).__name__}: {len(self._theory.gauge.wires)} qubits, "
            f"{self.logical_qubits} logical{sector}; observables {', '.join(self._theory.observables)}>"
        )


def theory_of(model: Model) -> Theory:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a qm.Model, but is of type {type(model).__name__}. Try qm.Model(H).")
    return model._theory


def model_from_record(record: Mapping[str, Any]) -> Model:
    model = Model.__new__(Model)
    model._theory = Theory.from_record(record)
    return model
