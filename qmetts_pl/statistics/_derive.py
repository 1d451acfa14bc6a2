"""Arrays of estimates, and functions of them.

A smooth function of several means has, to first order, the error of one series: the same linear combination
of their series. Its own autocorrelation then covers the correlations both in time and between the observables
(Wolff, Comput. Phys. Commun. 156, 143 (2004)). The bias of second order is then taken out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._arrays import Floats, Integers
from ._curvature import Curvature, Noise
from ._device import joined_device_bias, standard_error
from ._estimate import (
    NUMBERS,
    SERIES,
    Estimate,
    autocovariance,
    automatic_window,
    estimate,
    split_chains,
    with_bias,
    with_flag,
)

#: Flags that describe one series' own estimate of τ or its bias, and so are judged afresh for a function.
_NOT_INHERITED = {"tau_fallback", "ite_bias"}
#: A function is nonlinear if it bends by this share of its error bar within one error bar. A ratio does so
#: where its denominator is under four error bars from 0.
_MOST_BEND = 0.25
#: A bias below this share of the error bar is left in, so that a ratio of means stays exactly that ratio.
_NEGLIGIBLE_BIAS = 0.1
#: Second differences magnify rounding to this share of the function's size.
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Run:
    """Estimates from the same chains, and their weight in means that combine several such runs."""

    estimates: Mapping[str, Estimate]
    chain_lengths: Sequence[int]
    window: int | None
    weight: float = 1.0


def components(found: Estimate) -> list[Estimate]:
    """One estimate for each entry of an array, or the one of a number."""
    if not np.ndim(found.mean):
        return [found]
    arrays = {name: array for name in (*NUMBERS, *SERIES) if (array := getattr(found, name)) is not None}

    def entries(n: int) -> dict[str, Any]:
        return {name: array[:, n] if name in SERIES else float(array[n]) for name, array in arrays.items()}

    return [replace(found, **entries(n)) for n in range(np.size(found.mean))]


def stack(parts: Sequence[Estimate]) -> Estimate:
    """The array of these estimates, with the flags of them all and the widest of their windows."""

    def array(name: str) -> Any:
        values = [getattr(part, name) for part in parts]
        return None if any(value is None for value in values) else np.stack(values, -1, dtype=float)

    arrays = {name: array(name) for name in (*NUMBERS, *SERIES)}
    return Estimate(
        **arrays,
        window=max(part.window for part in parts),
        flags=tuple(dict.fromkeys(flag for part in parts for flag in part.flags)),
        bias_covers=None if arrays["bias"] is None else parts[0].bias_covers,
    )


def variance(run: Run, operator: str, square: str, factor: float) -> Estimate:
    """factor × (⟨A²⟩ - ⟨A⟩²). A squared mean is too large by the mean's variance, which is put back."""
    first, second = run.estimates[operator], run.estimates[square]
    value = factor * (second.mean - first.mean**2 + first.error**2)
    slopes = factor * np.array([-2 * first.mean, 1.0])
    found = _linear(value, slopes, [first, second], [_Sample.of(run, {operator: first, square: second})])
    if found.device_bias is None or first.device_bias is None:
        return found
    return replace(found, device_bias=found.device_bias + factor * first.device_bias**2)


def derive(
    function: Callable[[dict[str, Any]], Any], means: Mapping[str, Estimate], runs: Sequence[Run]
) -> Estimate:
    """The function at `means`, which are the weighted sum of those of the independent `runs`."""
    if not callable(function):
        raise TypeError(f"derive takes a function of the means by name, but was given {function!r}.")
    inputs = [part for found in means.values() for part in components(found)]
    samples = [_Sample.of(run, means) for run in runs]
    if len(runs) > 1:
        samples = [s.with_errors(np.hstack([s.run.estimates[name].error for name in means])) for s in samples]
    flat, point = _on_a_vector(function, means), np.array([part.mean for part in inputs])
    values = np.asarray(flat(point))
    try:
        jacobian = np.asarray(jax.jacfwd(flat)(point)).reshape(values.size, -1)
    except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
        raise TypeError(
            "derive differentiates the function with JAX. Write it with jax.numpy, in place of numpy, math "
            "and float()."
        ) from error
    # Noise may shift the means by many error bars, where the first order no longer holds.
    shifts = np.ravel(values - flat(point - np.array([part.device_bias or 0.0 for part in inputs])))
    parts = []
    for value, slopes, shift in zip(values.ravel(), jacobian, shifts, strict=True):
        found = _linear(float(value), slopes, inputs, samples)
        if found.device_bias is not None and np.isfinite(shift):
            found = replace(found, device_bias=float(shift))
        parts.append(found)
    with np.errstate(invalid="ignore"):
        parts = _beyond_first_order(flat, point, parts, jacobian, samples)
    return stack(parts) if values.ndim else parts[0]


def _beyond_first_order(
    function: Callable[[Any], jax.Array],
    point: Floats,
    parts: Sequence[Estimate],
    jacobian: Floats,
    samples: Sequence[_Sample],
) -> list[Estimate]:
    """Each entry less its bias of second order or, where an expansion does not hold, with a flag."""
    used, window = np.flatnonzero(jacobian.any(0)), max(part.window for part in parts)
    curvature = Curvature(function, point, [n for sample in samples for n in sample.noises(used, window)])
    errors, values = np.array([(part.error, part.mean) for part in parts]).T
    rounding = _ROUNDING * (abs(values) + abs(jacobian) @ samples[0].sizes)
    steps = np.array([_one_error_bar(row, e, samples) for row, e in zip(jacobian, errors, strict=True)])
    up, down = (np.diagonal(curvature.change(sign * steps)) for sign in (1, -1))
    # Across a pole the two sides bend in opposite ways, so their mean alone would not show it.
    bend = np.maximum(abs(up + down), abs(up - down - 2 * (jacobian * steps).sum(1))) / 2
    biases = curvature.bias()
    holds = np.isfinite(biases) & (bend <= _MOST_BEND * errors + rounding)
    holds &= abs(curvature.further_bias()) <= _NEGLIGIBLE_BIAS * errors + rounding
    biases = np.where(abs(biases) > _NEGLIGIBLE_BIAS * errors + rounding, biases, 0).tolist()
    return [
        _lowered(part, bias) if ok else with_flag(part, "nonlinear")
        for part, bias, ok in zip(parts, biases, holds, strict=True)
    ]


def _lowered(found: Estimate, bias: float) -> Estimate:
    values = {name: getattr(found, name) for name in ("mean", *SERIES)}
    return replace(found, **{name: value - bias for name, value in values.items() if value is not None})


def _on_a_vector(
    function: Callable[[dict[str, Any]], Any], means: Mapping[str, Estimate]
) -> Callable[[Any], jax.Array]:
    shapes = {name: np.shape(found.mean) for name, found in means.items()}
    cuts = np.cumsum([math.prod(shape) for shape in shapes.values()])[:-1]

    def flat(vector: Any) -> jax.Array:
        pieces = zip(shapes.items(), jnp.split(jnp.asarray(vector), cuts), strict=True)
        given = function(_Means({name: piece.reshape(shape) for (name, shape), piece in pieces}))
        value = jnp.asarray(given) if isinstance(given, list | tuple | int | float | np.generic) else given
        if getattr(value, "ndim", 2) > 1 or not value.size or value.dtype.kind != "f":
            raise TypeError(
                f"The function must return a real number or a one-dimensional array, but returned {given!r}."
            )
        return value

    return flat


class _Means(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise KeyError(f"The run has no observable {name!r}. It has {', '.join(self)}.")


class _Sample(NamedTuple):
    """One run's series less the means at which a function is taken, and the largest value of each series."""

    run: Run
    deviations: Floats
    sizes: Floats
    #: The series less their noiseless values, or 0 where those are unknown.
    residuals: Floats
    #: The part of each error bar that its series does not show, in units of the series' spread.
    unseen: Floats | float = 0.0

    @classmethod
    def of(cls, run: Run, means: Mapping[str, Estimate]) -> _Sample:
        own = [run.estimates[name] for name in means]
        series = np.column_stack([found.series for found in own])
        noiseless = np.column_stack(
            [e.series if e.noiseless_series is None else e.noiseless_series for e in own]
        )
        deviations = series - np.hstack([found.mean for found in means.values()])
        return cls(run, deviations, np.abs(series).max(0), series - noiseless)

    def with_errors(self, errors: Floats) -> _Sample:
        """A mitigated run's errors include its calibration's, which is taken to correlate like the series."""
        seen, spreads = np.array([self._estimate(s).error for s in self.deviations.T]), self.deviations.std(0)
        unseen = np.sqrt(np.maximum(errors**2 - seen**2, 0))
        return self._replace(unseen=unseen / np.where(spreads > 0, spreads, np.inf))

    def along(self, slopes: Floats, value: float) -> Estimate:
        found = self._estimate(value + self.deviations @ slopes, float(self.sizes @ np.abs(slopes)))
        unseen, residuals = np.std(self.deviations @ (slopes * self.unseen)), self.residuals @ slopes
        return replace(
            found,
            error=math.hypot(found.error, unseen),
            device_bias_error=math.hypot(standard_error(residuals), unseen),
            noiseless_series=found.series - residuals,
        )

    def noises(self, used: Integers, least_window: int) -> list[Noise]:
        """One window serves all the series in use. Their own ones are too noisy to sum many biases over."""
        centred, lengths = self.deviations - self.deviations.mean(0), self.run.chain_lengths
        covariances = [
            autocovariance(split_chains(series, lengths), [0.0] * len(lengths)) for series in centred.T[used]
        ]
        pooled = sum((each / each[0] for each in covariances if each[0]), np.zeros(max(lengths)))
        window = max(automatic_window(pooled), least_window) if self.run.window is None else self.run.window
        window = min(window, len(centred) // 8)
        # Centring takes this share out of the covariances within the window.
        lost = (2 * window + 1) / len(centred) if len(centred) > 1 else 0
        rows = self.run.weight * centred / (len(centred) * math.sqrt(1 - lost))
        noises = [Noise(chain, window) for chain in split_chains(rows, lengths)]
        return (
            [*noises, Noise(rows * self.unseen * math.sqrt(len(rows)), 0)] if np.any(self.unseen) else noises
        )

    def _estimate(self, series: Floats, scale: float = 0.0) -> Estimate:
        chains = split_chains(series, self.run.chain_lengths)
        return estimate(chains, window=self.run.window, scale=scale)


def _linear(value: float, slopes: Floats, inputs: Sequence[Estimate], samples: Sequence[_Sample]) -> Estimate:
    """The estimate of a quantity that has this value, and changes with the inputs by these slopes."""
    if not np.isfinite([value, *slopes]).all():
        series = np.full(sum(len(sample.deviations) for sample in samples), math.nan)
        return Estimate(value, math.nan, math.nan, series, 0, ())
    parts = [sample.along(slopes, value) for sample in samples]
    used = [(slope, part) for slope, part in zip(slopes, inputs, strict=True) if slope]
    found = Estimate(
        mean=value,
        error=math.hypot(*(s.run.weight * part.error for s, part in zip(samples, parts, strict=True))),
        tau=float(np.average([part.tau for part in parts], weights=[len(part.series) for part in parts])),
        series=np.concatenate([part.series for part in parts]),
        window=max(part.window for part in parts),
        flags=(),
    )
    shifts = [slope * part.device_bias for slope, part in used if part.device_bias is not None]
    if used and len(shifts) == len(used):
        found = replace(found, **joined_device_bias([s.run.weight for s in samples], parts, sum(shifts)))
    known = [slope * part.bias for slope, part in used if part.bias is not None]
    inherited = {flag for _, part in used for flag in part.flags} - _NOT_INHERITED
    for flag in inherited.union(*(part.flags for part in parts)):
        found = with_flag(found, flag)
    if used and len(known) == len(used):
        return with_bias(found, sum(known), used[0][1].bias_covers, float(samples[0].sizes @ np.abs(slopes)))
    return with_flag(found, "ite_bias", any("ite_bias" in part.flags for _, part in used))


def _one_error_bar(slopes: Floats, error: float, samples: Sequence[_Sample]) -> Floats:
    """The likeliest shift of the inputs that moves the linearized function by its error bar."""
    direction = np.zeros(len(slopes))
    for sample in samples:
        centred = sample.deviations - sample.deviations.mean(0)
        direction += (sample.run.weight / len(centred)) ** 2 * (centred @ slopes) @ centred
    return direction * error / (slopes @ direction) if error > 0 else np.zeros(len(slopes))
