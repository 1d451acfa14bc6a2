"""The equation of state, by integrating ⟨K⟩ over β: ln Z = ln d - ∫ ⟨K⟩ dβ."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.special

from .._arrays import Floats
from .._checks import QMETTSWarning
from ..models import Model, Observables, theory_of
from ._datasets import SWEEP, kind_of, settings_of, with_axes
from ._generator import StoredGenerator
from ._quadrature import integrate
from ._sweep import warn_of_flags

if TYPE_CHECKING:
    from xarray import Dataset

POTENTIALS = ("log_partition", "entropy", "grand_potential")
#: A grid is too coarse where the quadrature's error exceeds both the statistical one and this share of ln d.
_NEGLIGIBLE = 0.005
#: Up to this many logical qubits, the rule's true error costs a fraction of a second for each μ.
_CHECKED_QUBITS = 10


class _Curve(NamedTuple):
    """⟨K⟩ against β, at one μ."""

    betas: Floats
    means: Floats
    errors: Floats
    biases: Floats


def thermodynamics(data: Dataset) -> Dataset:
    """ln Z, the entropy and the grand potential, from a sweep over β.

    With K = H - μN and d physical states, ln Z = ln d - ∫ ⟨K⟩ dβ from 0. The entropy is ln Z + β⟨K⟩, and the
    grand potential -ln Z / β. At a fixed number, d counts the sector, and that potential is the free energy.
    The sweep need not include β = 0, where ⟨K⟩ is known exactly. A grid that is
    too coarse warns. So does a point that failed, which holds NaN and is left out of the integral.

    Args:
        data: A sweep that measured the energy and, unless μ is 0, the number. Their densities serve as well.

    Returns:
        The sweep, plus `"log_partition"`, `"entropy"` and `"grand_potential"` over (beta, mu). Each has its
            `"NAME_error"`, which includes the quadrature's, and its `"NAME_bias"` from imaginary time.
            `"quadrature_error"` is that of ln Z alone, and `"coarse"` is 1 where the grid is too coarse.

    Examples:
        >>> data = qm.sweep(qm.z2_chain(2), beta=[0.25, 0.5, 0.75, 1.0], mu=1.0, seed=0)
        >>> entropy = qm.thermodynamics(data)["entropy"].sel(beta=1.0, mu=1.0)
        >>> 0 < entropy.item() < np.log(4).item()
        True
    """
    if kind_of(data) != SWEEP:
        raise TypeError(f"data must be what qm.sweep returned, but is of type {type(data).__name__}.")
    grid = with_axes(data, "observable", "beta", "mu")
    generator = StoredGenerator(settings_of(grid), grid["observable"].values.tolist())
    _require_measured(generator, with_number=bool(grid["mu"].any()))
    columns = [
        _potentials(generator, mu, _generator_curve(generator, grid.isel(mu=position)))
        for position, mu in enumerate(grid["mu"].values)
    ]
    grid = grid.assign(
        {name: (("beta", "mu"), np.array([c[name] for c in columns]).T) for name in columns[0]}
    )
    _warn_of(grid, generator)
    dropped = [axis for axis in ("beta", "mu") if axis not in data.dims]
    return data.assign({name: grid[name].variable.squeeze(dropped) for name in columns[0]})


def exact_potentials(generator: StoredGenerator, betas: Floats, mu: float) -> dict[str, Floats]:
    """From the whole spectrum, so for small models only."""
    exponents = -np.outer(betas, generator.levels(mu))
    log_partition = scipy.special.logsumexp(exponents, axis=1)
    entropy = scipy.special.entr(np.exp(exponents - log_partition[:, None])).sum(1)
    return dict(zip(POTENTIALS, (log_partition, entropy, _per_beta(-log_partition, betas)), strict=True))


def require_integrable(model: Model, observables: Observables, *, with_number: bool) -> None:
    """Refuses before a sweep what `thermodynamics` would refuse after it."""
    record = theory_of(model).record(theory_of(model).select(observables))
    _require_measured(StoredGenerator({"model": record}, record["observables"]), with_number)


def _require_measured(generator: StoredGenerator, with_number: bool) -> None:
    if generator.energy is None or (with_number and generator.number is None):
        operators = "'energy': model.hamiltonian" + ", 'number': model.number" * with_number
        raise ValueError(
            f"The equation of state needs the mean of {'H' if generator.energy is None else 'N'}, or of a "
            f"multiple such as its density. Measure energy{' and number_density' * with_number} or, for a "
            f"model of your own, observables={{{operators}}}."
        )


def _generator_curve(generator: StoredGenerator, column: Dataset) -> _Curve:
    mu = column["mu"].item()
    means, errors, biases = np.zeros((3, 2, column.sizes["beta"]))
    for n, (part, weight) in enumerate([(generator.energy, 1.0), (generator.number, -mu)]):
        if part is not None and weight:
            measured = column.sel(observable=part.name)
            means[n] = weight * (part.factor * measured["mean"].values + part.offset)
            errors[n] = weight * abs(part.factor) * measured["error"].values
            biases[n] = weight * part.factor * measured["bias"].values
    # An unknown correlation is taken at its worst.
    correlation = np.nan_to_num(column["energy_number_correlation"].values.ravel(), nan=-np.sign(mu))
    variance = (errors**2).sum(0) + 2 * correlation * errors.prod(0)
    return _Curve(column["beta"].values, means.sum(0), np.sqrt(np.maximum(variance, 0)), biases.sum(0))


def _potentials(generator: StoredGenerator, mu: float, curve: _Curve) -> dict[str, Floats]:
    trace, variance = generator.moments(mu)
    qubits = generator.model.logical_qubits
    known = np.flatnonzero((curve.betas > 0) & np.isfinite(curve.means))
    known = known[np.unique(curve.betas[known], return_index=True)[1]]
    betas, means, errors, biases = (
        np.append(first, values[known]) for first, values in zip((0.0, trace, 0.0, 0.0), curve, strict=True)
    )
    # The curve bends where β times the spread of K per qubit is about 1.
    scale = math.sqrt(qubits / variance) if variance else 1.0
    integral = integrate(betas, means, errors, slope=-variance, scale=scale)
    log_dimension, found = generator.log_dimension, {}
    if qubits <= _CHECKED_QUBITS:
        # No grid shows what lies between its points, but the levels do.
        exact = exact_potentials(generator, betas, mu)
        exact_means = np.append(trace, (exact["entropy"] - exact["log_partition"])[1:] / betas[1:])
        missed = log_dimension - integral.constants - integral.weights @ exact_means - exact["log_partition"]
        integral = integral._replace(errors=np.maximum(integral.errors, abs(missed) * (betas > 0)))
    for name, weights in [
        ("log_partition", -integral.weights),
        ("entropy", np.diag(betas) - integral.weights),
    ]:
        found[name] = log_dimension - integral.constants + weights @ means
        found[f"{name}_error"] = np.hypot(np.linalg.norm(weights * errors, axis=1), integral.errors)
        found[f"{name}_bias"] = np.where(weights != 0, weights * biases, 0).sum(1)
    found["grand_potential"] = _per_beta(-found["log_partition"], betas)
    found["grand_potential_error"] = _per_beta(found["log_partition_error"], betas, at_zero=0)
    found["grand_potential_bias"] = _per_beta(-found["log_partition_bias"], betas, at_zero=0)
    found["quadrature_error"] = integral.errors
    bearable = np.maximum(np.linalg.norm(integral.weights * errors, axis=1), _NEGLIGIBLE * log_dimension)
    coarse = (integral.wide & (integral.errors > 0)) | (integral.errors > bearable) if variance else betas < 0
    # Back in the sweep's own order, with NaN at the points that were left out.
    places, used = np.searchsorted(betas, curve.betas).clip(max=len(betas) - 1), np.isin(curve.betas, betas)
    ordered = {name: np.where(used, values[places] + 0.0, np.nan) for name, values in found.items()}
    return {**ordered, "coarse": (used & coarse[places]).astype(int)}


def _per_beta(values: Floats, betas: Floats, at_zero: float = -math.inf) -> Floats:
    return np.divide(values, betas, out=np.full(len(betas), float(at_zero)), where=betas > 0)


def _warn_of(grid: Dataset, generator: StoredGenerator) -> None:
    def first(marked: Floats) -> str:
        row, column = min(np.argwhere(marked).tolist(), key=lambda place: grid["beta"].values[place[0]])
        return f"β = {grid['beta'].values[row]:g}, μ = {grid['mu'].values[column]:g}"

    messages = []
    if (lacking := grid["log_partition"].isnull().values).any():
        messages.append(
            f"{lacking.sum()} points failed or have not run, the first at {first(lacking)}. They hold "
            "NaN, and the integral over β steps across them. Run the sweep again to fill them in."
        )
    if (coarse := grid["coarse"].values).any():
        messages.append(
            f"The grid of β is too coarse for the integral at {coarse.sum()} points, the first at "
            f"{first(coarse)}: see 'coarse' and 'quadrature_error'. Add values of β below that."
        )
    if (biased := (abs(grid["log_partition_bias"]) > grid["log_partition_error"]).values).any():
        messages.append(
            f"The bias from imaginary time adds up over β, and exceeds the error bar of ln Z at "
            f"{biased.sum()} points, the first at {first(biased)}: see 'log_partition_bias'. Use a lower tol."
        )
    for message in messages:
        warnings.warn(message, QMETTSWarning, stacklevel=3)
    used = {part.name for part in (generator.energy, generator.number) if part is not None}
    warn_of_flags(grid.sel(observable=sorted(used)), stacklevel=4)
