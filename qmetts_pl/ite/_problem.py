"""What an imaginary-time method is asked to do, and the tools that it gets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pennylane as qml

from .._arrays import Array, is_traced, namespace
from .._checks import real, whole
from .._memory import require_memory
from ..models import (
    Action,
    BasisState,
    Model,
    Operator,
    PauliSum,
    State,
    hadamard,
    read_string,
    require_model,
    signs,
    to_operator,
)
from ..stabilizer import Pauli
from ._evolution import Evolution
from ._pools import product_pool
from ._propagator import STEP_REACH, centre_and_radius, norm, propagate_sparse, propagate_traced, propagator
from ._rotations import rotate
from ._structure import structure_of

#: Expectations of strings, from `shots` per setting, after rotations by angles on a basis state.
Measure: TypeAlias = Callable[[BasisState, Sequence[Pauli], Array, Sequence[Pauli], float], Array]

# Up to these dimensions one dense propagator serves every basis state.
_DENSE = 256
_DENSE_WHEN_TRACED = 512
_MAX_EXACT_STEPS = 10**6


class ITEProblem:
    """The evolution by exp(-β(H - μN)/2) that an `ITEMethod` is asked to approximate.

    Vectors are over the physical Z basis, in the order of `model.basis_states()`.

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
        self.model = require_model(model)
        self.beta = real("beta", beta, minimum=0)
        self.mu = real("mu", mu)
        terms = list(zip(model._energy.coefficients, model._energy.strings, strict=True))
        if model._number is not None:
            terms += zip(-self.mu * model._number.coefficients, model._number.strings, strict=True)
        elif is_traced(self.mu) or self.mu:
            raise ValueError("mu is not 0, but the model has no number operator: pass Model(..., number=N).")
        generator = PauliSum.of(terms)
        self._structure = structure_of(model._gauge, generator.strings)
        self._coefficients = generator.coefficients[self._structure.kept]
        self._dimension = model._gauge.dimension
        self._traced = is_traced(self.beta, self._coefficients)
        self._measure: Measure | None = None
        self._ensembles: dict[str, tuple[Array, Array]] = {}

    def vector(self, state: State) -> Array:
        """A basis state as a vector."""
        state = self.model.state(state)
        self._require_vectors(0)
        if state.basis == "x":
            vector = signs(np.int32(state.index), self._dimension) / math.sqrt(self._dimension)
            return vector.astype(self._structure.dtype)
        vector = np.zeros(self._dimension, self._structure.dtype)
        vector[state.index] = 1
        return vector

    def target(self, state: State) -> Array:
        """The exact METTS of a basis state."""
        state, vector = self.model.state(state), self.vector(state)
        if self._dimension <= (_DENSE_WHEN_TRACED if self._traced else _DENSE):
            return self._exact_ensemble(state.basis)[0][state.index]
        if self._traced:
            return propagate_traced(self._generator, self.beta / 2, vector)
        if self._reach > STEP_REACH * _MAX_EXACT_STEPS:
            raise ValueError(
                f"beta = {self.beta:g} needs over {_MAX_EXACT_STEPS:,} steps at this size; lower it."
            )
        return propagate_sparse(self._sparse, *self._spectrum, self.beta / 2, vector)

    def apply(self, vector: Array) -> Array:
        """(H - μN) applied to a vector, up to a constant added to H."""
        return self._generator.apply(vector)

    def pool(self, factors: int = 3) -> list[qml.operation.Operator]:
        """Gauge-invariant strings to rotate about: products of up to `factors` connected terms."""
        pool = product_pool(self._structure, whole("factors", factors))
        lifted = self._structure.lift([Pauli(int(x), int(z)) for x, z in zip(pool.x, pool.z, strict=True)])
        return [to_operator(string.unsigned, self.model._gauge.wires) for string in lifted]

    def from_rotations(
        self, state: State, rotations: Iterable[Any], angles: Any, *, converged: bool = True
    ) -> Evolution:
        """The evolution that applies exp(-i θ P / 2) to a basis state, for each string P in turn."""
        strings = self._read_rotations(rotations)
        xp = namespace(angles)
        angles = xp.asarray(angles)
        if angles.shape != (len(strings),):
            raise ValueError(f"There are {len(strings)} rotations, but the angles have shape {angles.shape}.")
        if angles.dtype.kind not in "iuf" or (xp is np and not np.isfinite(angles).all()):
            raise ValueError("The angles must be finite real numbers.")
        angles = angles.astype(float) * np.array([string.sign for string in strings])
        return self._circuit(self.model.state(state), [s.unsigned for s in strings], angles, converged)

    def from_vector(self, state: State, vector: Any) -> Evolution:
        """The evolution that loads a vector, which is normalized here. Only simulators can run it."""
        xp = namespace(vector)
        vector = xp.asarray(vector)
        if vector.shape != (self._dimension,):
            raise ValueError(f"The vector must have shape ({self._dimension},), but has {vector.shape}.")
        if xp is np and not 0 < norm(vector) < np.inf:
            raise ValueError("The vector must be finite and not zero.")
        unit = vector / norm(vector)
        return Evolution(self, self.model.state(state), vector=lambda: unit)

    def _circuit(
        self, state: BasisState, strings: Sequence[Pauli], angles: Array, converged: Any, steps: int = 1
    ) -> Evolution:
        return Evolution(
            self,
            state,
            vector=lambda: rotate(self._structure.generators([*strings] * steps), angles, self.vector(state)),
            layer=lambda: strings,
            angles=lambda: angles,
            count=len(strings) * steps,
            steps=steps,
            converged=converged,
        )

    def _read_rotations(self, rotations: Iterable[Any]) -> list[Pauli]:
        gauge, strings = self.model._gauge, []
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

    def _vector_bytes(self, vectors: int) -> int:
        """The memory of the generator in its two forms, the exact evolution and `vectors` more."""
        bands = len({string.x for string in self._structure.logical}) + 1
        return (3 * bands + 16 + vectors) * self._dimension * np.dtype(self._structure.dtype).itemsize

    def _require_vectors(self, vectors: int, advice: str = "") -> None:
        work = f"Evolving states of {self.model.logical_qubits} logical qubits"
        smaller = "Try a smaller model, or QITE(domain=..., measured=...) on a quantum device."
        require_memory(self._vector_bytes(vectors), work, f"{advice} {smaller}".strip())
        if self.model.logical_qubits > 30:
            raise ValueError(f"{work} is beyond the limit of 30. {smaller}")

    def _require_matrices(self, work: str, advice: str, factor: int = 1) -> None:
        """Reverse mode keeps each squaring of a dense propagator."""
        matrices = factor * (80 if self._traced else 10)
        require_memory(self._vector_bytes(matrices * self._dimension), work, advice)

    @cached_property
    def _generator(self) -> Operator:
        self._require_vectors(0)
        return Operator.of(Action.of(self._structure.logical), self._coefficients, self._dimension)

    @cached_property
    def _sparse(self) -> Any:
        return self._generator.sparse()

    @cached_property
    def _spectrum(self) -> tuple[float, float]:
        return centre_and_radius(self._generator)

    @property
    def _reach(self) -> float:
        return self._spectrum[1] * self.beta / 2

    def _exact_ensemble(self, basis: str) -> tuple[Array, Array]:
        """The exact METTS of a whole basis as rows, and their probabilities Prob_i."""
        if basis not in self._ensembles:
            if not self._traced and self._reach > 2.0**46:
                raise ValueError(f"beta = {self.beta:g} is beyond double precision for this model; lower it.")
            generator = self._generator
            if basis == "x":
                # Each state evolves in its own basis, where nothing cancels against a lower sector.
                turned = [Pauli(p.z, p.x, p.negative ^ (p.y_count % 2 == 1)) for p in self._structure.logical]
                generator = Operator.of(Action.of(turned), self._coefficients, self._dimension)
            columns, logs = propagator(generator, self.beta / 2)
            rows = columns.T if basis == "z" else hadamard(columns.T) / math.sqrt(self._dimension)
            weights = namespace(logs).exp(2 * logs)
            self._ensembles[basis] = rows, weights / weights.sum()
        return self._ensembles[basis]
