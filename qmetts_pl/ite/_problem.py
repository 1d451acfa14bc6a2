"""What an imaginary-time method is asked to do, and the tools that it gets."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from copy import copy
from typing import Any

import numpy as np
import pennylane as qml

from .._arrays import Array, namespace
from .._checks import real, whole
from ..circuits import WrittenCircuit
from ..models import Gauge, Model, State, read_string, theory_of, to_operator
from ..stabilizer import Pauli
from ..states import norm
from ._evolution import Evolution, Metts
from ._pools import product_pool
from ._task import Measure, Task


class ITEProblem:
    """The evolution by exp(-β(H - μN)/2) that an `ITEMethod` is asked to approximate.

    Vectors are over the physical Z basis, in the order of `model.basis_states()`. For a model of fixed
    number, a method gets a copy whose `mu` the package has tuned, which changes no state within the sector.

    Args:
        model: The model.
        beta: The inverse temperature β.
        mu: The chemical potential μ.

    Examples:
        >>> problem = qm.ITEProblem(qm.z2_chain(2), beta=1.0)
        >>> problem.target("1+0").round(3)
        array([0.821, 0.   , 0.   , 0.571])
    """

    def __init__(self, model: Model, *, beta: Any, mu: Any = 0.0) -> None:
        theory = theory_of(model)
        self.model = model
        self.beta = real("beta", beta, minimum=0)
        self.mu = real("mu", mu)
        if theory.sector is not None:
            theory.sector.require_no_mu(self.mu)
        self._task = Task.of(theory, self.beta, self.mu)
        self._measure: Measure | None = None

    def vector(self, state: State) -> Array:
        """A basis state as a vector."""
        return self._task.dense.vector(self.model.state(state))

    def target(self, state: State) -> Array:
        """The exact METTS of a basis state."""
        return self._task.dense.target(self.model.state(state))

    def apply(self, vector: Array) -> Array:
        """(H - μN) applied to a vector, up to a constant added to H."""
        return self._task.dense.generator.apply(vector)

    def terms(self) -> dict[qml.pauli.PauliWord, Any]:
        """H - μN as coefficients by Pauli word, less the terms that are constant on the physical space."""
        task = self._task
        words = (
            qml.pauli.PauliWord({task.gauge.wires[q]: letter for q, letter in string.letters()})
            for string in task.structure.terms
        )
        return dict(zip(words, task.coefficients, strict=True))

    def pool(self, factors: int = 3) -> list[qml.operation.Operator]:
        """Gauge-invariant strings to rotate about: products of up to `factors` connected terms."""
        pool = product_pool(self._task.structure, whole("factors", factors))
        lifted = self._task.structure.lift(
            [Pauli(int(x), int(z)) for x, z in zip(pool.x, pool.z, strict=True)]
        )
        return [to_operator(string.unsigned, self._task.gauge.wires) for string in lifted]

    def from_rotations(
        self, state: State, rotations: Iterable[Any], angles: Any, *, converged: bool = True
    ) -> Evolution:
        """The evolution that applies exp(-i θ P / 2) to a basis state, for each string P in turn."""
        strings = read_rotations(self._task.gauge, rotations)
        xp = namespace(angles)
        angles = xp.asarray(angles)
        if angles.shape != (len(strings),):
            raise ValueError(f"There are {len(strings)} rotations, but the angles have shape {angles.shape}.")
        if angles.dtype.kind not in "iuf" or (xp is np and not np.isfinite(angles).all()):
            raise ValueError("The angles must be finite real numbers.")
        angles = angles.astype(float) * np.array([string.sign for string in strings])
        preparation = self._task.rotations(self.model.state(state), [s.unsigned for s in strings], angles)
        return Evolution(Metts(self._task, preparation, converged=converged))

    def from_vector(self, state: State, vector: Any) -> Evolution:
        """The evolution that loads a vector, which is normalized here. Only simulators can run it."""
        xp = namespace(vector)
        vector = xp.asarray(vector)
        if vector.shape != (self._task.gauge.dimension,):
            raise ValueError(
                f"The vector must have shape ({self._task.gauge.dimension},), but has {vector.shape}."
            )
        if xp is np and not 0 < norm(vector) < np.inf:
            raise ValueError("The vector must be finite and not zero.")
        unit = vector / norm(vector)
        return Evolution(self, self.model.state(state), vector=lambda: unit)

    def from_circuit(self, state: State, operations: Any, *, ancillas: Iterable[Hashable] = ()) -> Evolution:
        """The evolution that applies PennyLane operations to a basis state, and keeps the shots in which
        every ancilla reads 0.

        The circuit must keep the Gauss laws. Rotations about gauge-invariant strings do so at any size, also
        where they are written as gates, and can run tapered. Other circuits are checked by simulation.

        Args:
            state: The basis state, which is prepared first.
            operations: Unitary operations on `model.wires` and the ancillas: a list, a tape, or a function
                that applies them. They may measure an ancilla, which then goes on as a fresh one.
            ancillas: The labels of further wires, which start at 0. Take a new one for each use: on a device
                that can reset a qubit, they take turns on as few as they can.

        Examples:
            >>> problem = qm.ITEProblem(qm.Model(qml.Z(0)), beta=1.0)
            >>> damp = qml.ctrl(qml.RY(2 * np.arccos(np.exp(-1)), "a"), 0, control_values=0)
            >>> evolution = problem.from_circuit("x:0", [damp], ancillas=["a"])
            >>> evolution.infidelity < 1e-12, round(evolution.success_probability, 3)
            (True, 0.568)
        """
        written = WrittenCircuit(self._task.gauge, self.model.state(state), operations, ancillas)
        return Evolution(Metts(self._task, written))

    def _posed(self, basis: str, measure: Measure | None) -> ITEProblem:
        """A copy for one call of a method: its `pool` suits the basis, and it brings the measurer along."""
        posed = copy(self)
        posed._task, posed._measure = self._task.for_basis(basis), measure
        if self._task.theory.sector is not None:
            posed.mu = self._task.tuning.mu
        return posed


def read_rotations(gauge: Gauge, rotations: Iterable[Any]) -> list[Pauli]:
    strings = []
    for position, rotation in enumerate(rotations):
        name = f"rotations[{position}]"
        if isinstance(rotation, qml.PauliRot):
            letters = zip(rotation.wires, rotation.hyperparameters["pauli_word"], strict=True)
            rotation = qml.pauli.PauliWord(dict(letters))
        elif isinstance(rotation, str):
            word = "".join(rotation.upper().split())
            if len(word) != len(gauge.wires) or set(word) - set("IXYZ"):
                raise ValueError(
                    f"{name} = {rotation!r} needs one of I, X, Y, Z for each of {len(gauge.wires)} wires."
                )
            rotation = qml.pauli.PauliWord(dict(zip(gauge.wires, word, strict=True)))
        strings.append(read_string(name, rotation, gauge.index))
        if not strings[-1].support:
            raise ValueError(f"{name} is the identity, which rotates nothing.")
    gauge.require_invariant("rotations", strings)
    return strings
