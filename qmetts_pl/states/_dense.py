"""Exact imaginary-time evolution of state vectors over the logical qubits."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import scipy.sparse

from .._arrays import Array, Scalar, is_traced, namespace
from .._memory import machine_memory, require_memory
from ..bases import logical_change
from ..models import BasisState, Sector
from ..stabilizer import conjugate
from ._canonical import ExactEnsemble, in_sector, within
from ._operators import Action, Operator, signs, to_z_basis, y_phases
from ._propagator import STEP_REACH, centre_and_radius, propagate_sparse, propagate_traced, propagator
from ._structure import Structure

#: Up to these dimensions one dense propagator serves every basis state.
_DENSE, _DENSE_WHEN_TRACED = 256, 512
#: More steps than this would take hours.
_MAX_STEPS = 10**6
#: Beyond this product of time and spectral radius, the squarings leave no digit.
_MAX_REACH = 2.0**46
#: The masks of strings are 32-bit integers.
_MAX_QUBITS = 30
#: Measured at peak memory: copies of each band of K, and the vectors of one Chebyshev evolution.
_BAND_COPIES, _WORK_VECTORS = 3, 16
#: The same for one dense propagator. Reverse mode keeps each of its squarings.
_WORK_MATRICES, _WORK_MATRICES_WHEN_TRACED = 10, 80


class DensePropagator:
    """exp(-βK/2) on vectors over the physical Z basis, where K = Σ coefficients × the structure's strings.

    With a `sector`, the ensembles and weights are those of its fixed number. If it also `projects`, so is the
    target of every state.
    """

    def __init__(
        self,
        structure: Structure,
        coefficients: Array,
        beta: Scalar,
        sector: Sector | None = None,
        projects: bool = False,
    ) -> None:
        self.sector, self._projects = sector, projects
        self.structure, self.coefficients, self.beta = structure, coefficients, beta
        self.dimension = structure.gauge.dimension
        self.traced = is_traced(beta, coefficients)
        self._ensembles: dict[tuple[str, bool], ExactEnsemble] = {}
        #: A method, its infidelity and its bias all ask for the same METTS, one after another.
        self._latest: tuple[tuple[BasisState, bool], tuple[Array, float]] | None = None

    def vector(self, state: BasisState) -> Array:
        self.require_vectors(0)
        if state.basis != "z":
            vector = signs(np.array(state.index, np.int32), self.dimension) / math.sqrt(self.dimension)
            return (
                vector * y_phases(self.dimension)
                if state.basis == "y"
                else vector.astype(self.structure.dtype)
            )
        vector = np.zeros(self.dimension, self.structure.dtype)
        vector[state.index] = 1
        return vector

    def target(self, state: BasisState, *, projected: bool = False) -> Array:
        """The exact METTS of a basis state. A Z state has its own sector, and is never projected."""
        projected = (projected or self._projects) and self.sector is not None and state.basis != "z"
        if self.has_ensemble:
            return (self.ensemble if projected else self._whole)(state.basis).states[state.index]
        if self.traced:
            return propagate_traced(self.generator, self.beta / 2, self._start(state, projected))
        return self._propagate(state, projected)[0].copy()

    def log_weight(self, state: BasisState) -> float:
        """ln Prob_i, up to a constant that all states of a basis share."""
        if self.has_ensemble:
            return float(self.ensemble(state.basis).log_weights[state.index])
        if self.sector is not None and not self.sector.admits(state):
            return -math.inf
        return 2 * self._propagate(state, self.sector is not None and state.basis != "z")[1]

    @property
    def has_ensemble(self) -> bool:
        """Whether all METTS together cost no more than a few."""
        return self.dimension <= (_DENSE_WHEN_TRACED if self.traced else _DENSE)

    def ensemble(self, basis: str) -> ExactEnsemble:
        if self.sector is None:
            return self._whole(basis)
        if (basis, True) not in self._ensembles:
            self._ensembles[basis, True] = in_sector(self._whole("z"), self.sector.inside, basis)
        return self._ensembles[basis, True]

    def _whole(self, basis: str) -> ExactEnsemble:
        if (basis, False) not in self._ensembles:
            if not self.traced and self._reach > _MAX_REACH:
                raise ValueError(f"beta = {self.beta:g} is beyond double precision for this model; lower it.")
            generator, qubits = self.generator, self.structure.gauge.logical_qubits
            if basis != "z":
                # Each state evolves in its own basis, where nothing cancels against a lower sector.
                turned = conjugate(self.structure.logical, logical_change(range(qubits), basis), qubits)
                generator = Operator.of(Action.of(turned), self.coefficients, self.dimension)
            columns, logs = propagator(generator, self.beta / 2)
            rows = to_z_basis(columns.T, basis)
            xp = namespace(logs)
            self._ensembles[basis, False] = ExactEnsemble(rows, 2 * logs - xp.log(xp.exp(2 * logs).sum()))
        return self._ensembles[basis, False]

    @cached_property
    def generator(self) -> Operator:
        self.require_vectors(0)
        return Operator.of(Action.of(self.structure.logical), self.coefficients, self.dimension)

    @cached_property
    def sparse(self) -> scipy.sparse.csr_array:
        return self.generator.sparse()

    def memory(self, vectors: int) -> int:
        """The bytes of K in its two forms, the exact evolution and `vectors` more."""
        bands = len({string.x for string in self.structure.logical}) + 1
        count = _BAND_COPIES * bands + _WORK_VECTORS + vectors
        return count * self.dimension * np.dtype(self.structure.dtype).itemsize

    def require_vectors(self, vectors: int, advice: str = "") -> None:
        """The advice is for when the exact evolution fits in memory, but not these vectors beside it."""
        qubits = self.structure.gauge.logical_qubits
        work = f"Evolving states of {qubits} logical qubits"
        if qubits > _MAX_QUBITS or self.memory(0) > machine_memory():
            narrow = not self.traced and self.structure.layout_of(self.coefficients).suits_matrix_product
            advice = (
                "Use BrickworkQITE, or on a simulator MatrixProductITE." if narrow else "Try a smaller model."
            )
        require_memory(self.memory(vectors), work, advice)
        if qubits > _MAX_QUBITS:
            raise ValueError(f"{work} is beyond the limit of {_MAX_QUBITS}. {advice}")

    def require_matrices(self, work: str, advice: str, factor: int = 1) -> None:
        matrices = factor * (_WORK_MATRICES_WHEN_TRACED if self.traced else _WORK_MATRICES)
        require_memory(self.memory(matrices * self.dimension), work, advice)

    def _start(self, state: BasisState, projected: bool) -> Array:
        vector = self.vector(state)
        return within(vector, self.sector.inside)[0] if projected and self.sector else vector

    def _propagate(self, state: BasisState, projected: bool) -> tuple[Array, float]:
        if self._latest is None or self._latest[0] != (state, projected):
            vector = self._start(state, projected)
            if self._reach > STEP_REACH * _MAX_STEPS:
                raise ValueError(
                    f"beta = {self.beta:g} needs over {_MAX_STEPS:,} steps at this size; lower it."
                )
            self._latest = (
                (state, projected),
                propagate_sparse(self.sparse, *self._spectrum, float(self.beta) / 2, vector),
            )
        return self._latest[1]

    @cached_property
    def _spectrum(self) -> tuple[float, float]:
        centre, radius = centre_and_radius(self.generator)
        return float(centre), float(radius)

    @property
    def _reach(self) -> float:
        return self._spectrum[1] * float(self.beta) / 2
