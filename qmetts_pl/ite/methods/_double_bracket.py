"""The double-bracket recursion of Gluza et al., arXiv:2412.04554.

To first order in s, exp(i√s K) exp(i√s |ψ⟩⟨ψ|) exp(-i√s K) takes ψ to the normalized exp(-sK) ψ. The phase on
ψ is one on the basis state, between the circuit so far and its inverse. So each step triples the circuit.

This file uses public names alone, so a copy of it is a start for a method of your own.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.pauli import PauliWord

import qmetts_pl as qm

_DEFAULT_STEPS = 4
#: The second-order Trotter steps of each evolution in real time. Their error is far below the recursion's.
_TROTTER_STEPS = 2
#: A longer circuit takes minutes to build, and gigabytes.
_MOST_GATES = 3_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class DoubleBracketQITE:
    """Imaginary time from evolutions in real time and phases on the basis state, with no fit and no ancilla.

    Every shot counts, but k steps take 3^k - 1 evolutions, and the error of the state falls only as 1/k.
    So it is far less accurate for its gates than a fit is. `jax.grad` can tune the `schedule`.

    Args:
        steps: The number of equal steps. By default 4.
        schedule: Unequal step sizes, in place of `steps`. They are scaled to add up to β.

    Examples:
        >>> qm.ite_fidelity(qm.z2_chain(2), "1+0", beta=0.5, method=qm.DoubleBracketQITE()) > 0.99
        True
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
        model, terms = problem.model, problem.terms()
        steps = (self.steps or _DEFAULT_STEPS) if self.schedule is None else len(self.schedule)
        if steps > np.log(_MOST_GATES / (2 * _TROTTER_STEPS * len(terms) + 2**model.logical_qubits)) / np.log(
            3
        ):
            raise ValueError(
                f"{steps} double-bracket steps on {model.logical_qubits} logical qubits take over "
                f"{_MOST_GATES:,} gates. Use fewer steps, a smaller model, or a method that fits its circuit."
            )
        sizes = np.ones(steps) if self.schedule is None else self.schedule
        templates = {"z": qm.PhysicalZBasis, "x": qm.PhysicalXBasis, "y": qm.PhysicalYBasis}
        state, so_far = model.state(state), _Gates([], [])
        to_bits = templates[state.basis](model.gauss_laws, model.wires)
        for size in sizes:
            root = (problem.beta / 2 * size / sizes.sum()) ** 0.5
            evolution, phase = _evolution(terms, root), _phase_on(state, to_bits, root)
            so_far = so_far + evolution.inverse + so_far.inverse + phase + so_far + evolution
        return problem.from_circuit(state, so_far.forwards)


@dataclass(frozen=True)
class _Gates:
    """A circuit and its inverse. Joining two repeats their operations, and makes no new ones."""

    forwards: list[Any]
    backwards: list[Any]

    @property
    def inverse(self) -> _Gates:
        return _Gates(self.backwards, self.forwards)

    def __add__(self, later: _Gates) -> _Gates:
        return _Gates(self.forwards + later.forwards, later.backwards + self.backwards)


def _evolution(terms: dict[PauliWord, Any], time: Any) -> _Gates:
    """exp(i time K). Terms on the same wires stay together, since only their sum may conserve a number."""
    supports = list(dict.fromkeys(frozenset(word) for word in terms))
    words = sorted(terms, key=lambda word: (len(word), supports.index(frozenset(word))))

    def product(step: Any) -> list[qml.PauliRot]:
        half = [qml.PauliRot(-step * terms[w], "".join(w.values()), wires=list(w)) for w in words]
        return (half + half[::-1]) * _TROTTER_STEPS

    return _Gates(product(time / _TROTTER_STEPS), product(-time / _TROTTER_STEPS))


def _phase_on(state: qm.BasisState, to_bits: Any, angle: Any) -> _Gates:
    """exp(i angle |state⟩⟨state|) on the logical wires alone, which keeps it gauge-invariant.

    The projector is the mean of all signed products of Z. In the order of a Gray code, each product takes
    one CNOT more than the last.
    """
    wires, signs = to_bits.logical_wires, [1 - 2 * bit for bit in state.bits]
    turn = 2 * angle / 2 ** len(wires)
    angles = {1: -turn, -1: turn}

    def product(direction: int) -> list[Any]:
        gates = []
        for target, wire in enumerate(wires):
            sign = direction * signs[target]
            for count in range(1, 2**target + 1):
                gates.append(qml.RZ(angles[sign], wires=[wire]))
                if target:
                    control = min((count & -count).bit_length(), target) - 1
                    gates.append(qml.CNOT([wires[control], wire]))
                    sign *= signs[control]
        return [to_bits, *gates, qml.adjoint(to_bits)]

    return _Gates(product(1), product(-1))
