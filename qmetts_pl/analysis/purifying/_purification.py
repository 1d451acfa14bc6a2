"""Thermal averages of a model that lies on a line, at any length and without sampling."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from ..._arrays import Array, Floats, is_traced, namespace, scalar
from ..._checks import QMETTSWarning, flag, real, whole
from ..._display import progress_bars
from ..._threads import one_blas_thread
from ...models import Model, Observables, Quantities, theory_of
from ...states import DEFAULT_MAX_BOND, thermal
from ._derivatives import on_host, require_conserved, response, symmetric_map
from ._ensemble import Ensemble, OutOfReach, read_ensemble
from ._refining import Answer, Goal, Refiner


@jax.tree_util.register_pytree_node_class
class Purification(dict[str, Any]):
    """Thermal averages by name, as `exact` gives them, with their errors.

    Attributes:
        errors: The error of each value, measured between two runs of which one is finer.
        log_partition: ln Z, where Z is the trace of exp(-β(H - μN)) over the physical space, or its sector.
        log_partition_error: Its error.

    Examples:
        >>> found = qm.purification(qm.z2_chain(4), beta=1.0, mu=2.5)
        >>> round(found["energy"], 4), found.errors["energy"] < 1e-4, round(found.log_partition, 3)
        (-1.6606, True, 5.476)
    """

    #: What a summary calls these values.
    label = "purification"

    def __init__(
        self,
        values: Mapping[str, Any],
        errors: Mapping[str, Any],
        log_partition: Any,
        log_partition_error: Any,
    ) -> None:
        super().__init__(values)
        self.errors = dict(errors)
        self.log_partition, self.log_partition_error = log_partition, log_partition_error

    def __repr__(self) -> str:
        return f"Purification({dict(self)}, errors={self.errors}, log_partition={self.log_partition})"

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[str, ...]]:
        """For JAX, so that a Jacobian of the whole result has the same form."""
        errors = [self.errors.get(name) for name in self]
        return (list(self.values()), errors, self.log_partition, self.log_partition_error), tuple(self)

    @classmethod
    def tree_unflatten(cls, names: Sequence[str], parts: Sequence[Any]) -> Purification:
        """The inverse of `tree_flatten`."""
        values, errors = (dict(zip(names, part, strict=True)) for part in parts[:2])
        return cls(values, errors, *parts[2:])


def purification(
    model: Model,
    *,
    beta: Any,
    mu: Any = 0.0,
    observables: Observables = None,
    tol: float | None = None,
    max_bond: int = DEFAULT_MAX_BOND,
    progress: bool = False,
) -> Any:
    """Thermal averages of a chain, a ring or a ladder of any length, with measured errors. Differentiable.

    It holds exp(-β(H - μN)/2) as a matrix-product operator, so the time grows in proportion to the length.
    A first derivative takes two more runs: in reverse mode by β, μ and every coupling at once, and in
    forward mode of every observable at once.

    Args:
        model: The model, or one of its sectors from `with_number`.
        beta: The inverse temperature β, or a list of them, which one cooling passes through.
        mu: The chemical potential μ.
        observables: As for `qmetts`. A list of operators gives an array.
        tol: The error to reach in every value. A larger one warns. By default it is 0.002 of the sum of the
            observable's |coefficients|, or of the number of logical qubits for a fluctuation, and refining
            goes on beyond that while it is cheap.
        max_bond: The largest bond dimension.
        progress: Show progress bars on standard error.

    Returns:
        A `Purification`, or a list with one for each β.

    Examples:
        >>> found = qm.purification(qm.z2_chain(20), beta=1.0, mu=2.5, tol=1e-2)
        >>> round(found["energy_density"], 3)
        -1.121
    """
    tol = None if tol is None else real("tol", tol, minimum=0, exclusive=True)
    if is_traced(tol):
        raise TypeError("tol is traced by JAX, but must be a fixed number.")
    goal, progress = Goal(tol, whole("max_bond", max_bond, minimum=2)), flag("progress", progress)
    listed = isinstance(beta, Iterable) and not isinstance(beta, str) and getattr(beta, "ndim", 1) != 0
    betas = _read_betas(beta if listed else [beta])
    quantities = Quantities.read(theory_of(model), observables, 0.0, mu := real("mu", mu))
    ensemble, generator, operators = read_ensemble(quantities, mu, goal.max_bond)
    solver = _Solver(quantities, ensemble, goal, progress)
    solve = solver.traceable if is_traced(betas, generator, operators) else solver.solve
    results = solver.results(solve(betas, generator, operators), betas, operators)
    return results if listed else results[0]


def purification_within(
    seconds: float, model: Model, *, betas: Sequence[float], mu: float, observables: Observables = None
) -> list[Purification | None]:
    """For a comparison that nobody asked for: None at each β that misses the time or the tolerance."""
    goal, found = Goal(None, DEFAULT_MAX_BOND, time.monotonic() + seconds), dict[float, Purification]()
    quantities, rising = Quantities.read(theory_of(model), observables, 0.0, mu), np.unique(betas)
    with suppress(OutOfReach, MemoryError), one_blas_thread():
        ensemble, generator, operators = read_ensemble(quantities, mu, goal.max_bond)
        solver = _Solver(quantities, ensemble, goal, progress=False)
        refiner = Refiner(ensemble, np.asarray(generator), np.asarray(operators), goal, lambda stage: None)
        for n, answer in refiner.answers(rising):
            if not answer.missed:
                (found[rising[n]],) = solver.results(_Solution.of([answer]), rising[[n]], operators)
    return [found.get(beta) for beta in betas]


def require_purifiable(model: Model) -> None:
    """Refuses before a run the model that `purification` would refuse after it."""
    read_ensemble(Quantities.read(theory_of(model), "energy", 0.0, 0.0), 0.0, DEFAULT_MAX_BOND)


def _read_betas(values: Iterable[Any]) -> Array:
    betas = []
    for value in values:
        if isinstance(value, float) and value == math.inf:
            raise ValueError("Purification cannot reach beta = inf. Give a finite beta, or use qm.exact.")
        betas.append(real("beta", value, minimum=0))
    if not betas:
        raise ValueError("beta is empty; give at least one value.")
    return namespace(betas).asarray(betas)


class _Solution(NamedTuple):
    """The first axis is β. Only the first three parts have a derivative."""

    means: Any
    variances: Any
    log_partition: Any
    errors: Any
    log_partition_error: Any
    levels: Any

    @classmethod
    def of(cls, answers: Sequence[Answer]) -> _Solution:
        rows = [
            (
                a.reading.means,
                a.reading.variances,
                a.reading.log_partition,
                a.errors,
                a.log_partition_error,
                a.level,
            )
            for a in answers
        ]
        return cls(*(np.array(column, float) for column in zip(*rows, strict=True)))


@dataclass(frozen=True, eq=False)
class _Solver:
    """From the arrays of β, of K's coefficients and of the operators' to a `_Solution`."""

    quantities: Quantities
    ensemble: Ensemble
    goal: Goal
    progress: bool

    def solve(self, betas: Any, generator: Any, operators: Any) -> _Solution:
        return _Solution.of(self._answers(betas, generator, operators))

    def traceable(self, betas: Array, generator: Array, operators: Array) -> _Solution:
        solve = jax.custom_jvp(lambda *arrays: self._on_host(*arrays, slopes=False)[0])
        solve.defjvp(self._differential)
        return solve(betas, generator, operators)

    def results(self, solution: _Solution, betas: Array, operators: Array) -> list[Purification]:
        powers = [power for _, power in self.ensemble.fluctuations]
        fluctuations = [betas**power * solution.variances[:, n] for n, power in enumerate(powers)]
        table = namespace(solution, betas, operators).column_stack(
            [solution.means @ operators.T, *fluctuations]
        )
        return [
            Purification(self._named(values), self._named(errors), scalar(log), scalar(log_error))
            for values, errors, log, log_error in zip(
                table, solution.errors, solution.log_partition, solution.log_partition_error, strict=True
            )
        ]

    def _named(self, row: Array) -> dict[str, Any]:
        """A row holds the operators, and then the fluctuations."""
        places = {key: n for n, key in enumerate([*self.ensemble.keys, *self.quantities.fluctuations])}
        profiles = self.quantities.profiles
        return {
            name: row[np.array([places[key] for key in profiles[name]])]
            if name in profiles
            else scalar(row[places[name]])
            for name in self.quantities.asked
        }

    def _answers(self, betas: Floats, generator: Floats, operators: Floats) -> list[Answer]:
        rising, places = np.unique(betas, return_inverse=True)
        with one_blas_thread(), progress_bars(self.progress) as report:
            best = dict(Refiner(self.ensemble, generator, operators, self.goal, report).answers(rising))
        if missed := [n for n, answer in best.items() if answer.missed]:
            self._warn(rising[missed[-1]], best[missed[-1]])
        return [best[n] for n in places]

    def _warn(self, beta: float, answer: Answer) -> None:
        worst = int(np.argmax(answer.errors - answer.limits))
        name = [*self.ensemble.keys, *self.quantities.fluctuations][worst]
        advice = (
            f"The bonds reached max_bond = {self.goal.max_bond}: raise it, or raise tol."
            if answer.reading.cooled.root.capped
            else "No finer run is within reach: raise tol."
        )
        warnings.warn(
            f"At beta = {beta:g}, purification gives {name} an error of {answer.errors[worst]:.1e}, where "
            f"tol allows {answer.limits[worst]:.1e}. {advice}",
            QMETTSWarning,
            stacklevel=5,
        )

    def _on_host(self, *arrays: Array, slopes: bool) -> tuple[_Solution, Any]:
        """With `slopes`, also the derivatives of each variance: (β, fluctuation, by θ or its own, string)."""
        ensemble = self.ensemble
        count, strings, fluctuations = len(arrays[0]), len(ensemble.strings), len(ensemble.fluctuations)
        sizes = (strings,), (fluctuations,), (), (len(ensemble.keys) + fluctuations,), (), ()
        blank = (
            _Solution(*(np.full((count, *size), np.nan) for size in sizes)),
            np.full((count, fluctuations, 2, strings), np.nan),
        )

        def solve(betas: Floats, generator: Floats, operators: Floats) -> tuple[_Solution, Floats]:
            # A traced argument that is out of range has become NaN.
            if not all(np.isfinite(array).all() for array in (betas, generator, operators)):
                return blank
            varying = [operators[row] for row, _ in ensemble.fluctuations if slopes]
            for operator in varying:
                require_conserved(ensemble, generator, operator)
            answers, rows = self._answers(betas, generator, operators), blank[1].copy()
            with one_blas_thread():
                for n, m in np.ndindex(count, len(varying)):
                    root, truncation, _ = answers[n].reading.cooled
                    rows[n, m] = thermal.variance_slopes(
                        root, ensemble.terms(varying[m]), ensemble.strings, truncation
                    )
            return _Solution.of(answers), rows

        return on_host(solve, blank, *arrays)

    def _response(self, *arrays: Floats) -> Floats:
        with one_blas_thread(), progress_bars(self.progress) as report:
            return response(self.ensemble, self.goal.max_bond, report, *arrays)

    def _differential(
        self, arrays: Sequence[Array], tangents: Sequence[Array]
    ) -> tuple[_Solution, _Solution]:
        (betas, generator, _), (d_betas, d_generator, d_operators) = arrays, tangents
        found, slopes = self._on_host(*arrays, slopes=True)
        d_theta = d_betas[:, None] * generator + betas[:, None] * d_generator
        rows = np.array([row for row, _ in self.ensemble.fluctuations], int)
        d_variances = (slopes[:, :, 0] * d_theta[:, None] + slopes[:, :, 1] * d_operators[rows]).sum(2)
        return found, _Solution(
            symmetric_map(self._response, betas, generator, found.levels, d_theta),
            d_variances,
            -(found.means * d_theta).sum(1),
            *(np.zeros(part.shape) for part in found[3:]),
        )
