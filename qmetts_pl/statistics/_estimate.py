"""The mean of a correlated series, with its error bar."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.special

from .._arrays import Floats
from .._display import with_error

FLAGS = {
    "constant": "the series is constant, so its error bar of 0 says nothing about rare states; more samples "
    "may show some",
    "too_short": "the chain is too short for its τ, so the error bar may be too small; take more samples, or "
    "for many short chains a longer burn_in",
    "chains_disagree": "the chains disagree, so they may not have reached equilibrium; raise burn_in",
    "tau_fallback": "the estimate of τ was not positive, and 1 was used; take more samples",
    "rare_values": "rare values decide the error bar and too few of them came up, so it may be too small; "
    "take more samples",
    "stuck": "the chain is stuck in a part of the ensemble, so the mean is off by more than its error bar; "
    "try bases='zxy', or another initial state",
    "ite_bias": "the bias from imaginary time exceeds the error bar; lower tol, or take smaller steps",
    "device_noise": "the device's noise shifts the mean by more than its error bar; use shorter circuits, "
    "mitigate=True or, if that leaves too much, mitigate=(1, 3, 5)",
    "extrapolation": "the straight and the curved fit to the noise scales disagree, so the mean may be off "
    "by more than its error bar; use shorter circuits, or a quieter device",
    "nonlinear": "the function bends too much within the error bar, so its mean and error are unreliable; "
    "take more samples",
}
#: A series is too short below this many τ in total, or a tenth of that in one chain.
_TAUS_NEEDED = 50
#: From this many chains on, the scatter of their means is precise enough to give the error bar. It does so
#: where a chain is shorter than so many τ.
MANY_CHAINS, _TAUS_IN_A_SHORT_CHAIN = 20, 25
_DISAGREEMENT_P_VALUE = 1e-3
#: An error bar rests on rare values if this many blocks, and at most one block in so many, hold over half of
#: the variance. The largest twentieth of a normal sample holds 28%.
_HANDFUL, _RARITY = 5, 20
#: An exactly alternating series leaves a τ below this, which is mere rounding.
_ROUNDED_TAU = 1e-9
#: A shift below this share of an observable's scale is mere rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One observable of a run. It prints as `mean ± error`, with any flags.

    For a profile, or an array from `Result.derive`, the numbers other than `window` are arrays, and each
    series has a column for each entry.

    Attributes:
        mean: The mean over all samples.
        error: Its standard error, √(τ · variance / samples).
        tau: τ = 1 + 2 Σ ρ(t), which is 1 for independent samples and below 1 for anticorrelated ones.
        series: The value of each sample, chain after chain.
        window: The last lag in the sum for τ.
        flags: Reasons to doubt the error bar: `"constant"`, `"too_short"`, `"chains_disagree"`,
            `"tau_fallback"`, `"rare_values"`, `"stuck"`, `"ite_bias"`, `"device_noise"`, `"extrapolation"`
            and `"nonlinear"`.
        var_shot: The measured σ_shot², if the run took at least two shots per setting.
        bias: How far the error of imaginary time shifts the mean, so that `mean - bias` is free of it.
            None where it is unknown. It leaves out the noise of a device.
        bias_covers: `"states"` if `bias` compares the fitted and the exact METTS of the visited states, or
            `"states and visits"` if it also has the shift in which states are visited.
        device_bias: The mean of the measured values less the noiseless values of the same fitted states, or
            with `mitigate` what the extrapolation leaves of it. It is not subtracted from `mean`, and it
            leaves out the noise of the collapses. None where the noiseless values are unknown.
        device_bias_error: Its standard error. Without noise, `device_bias` is about this large.
        noiseless_series: For each sample, what a perfect device would have shown on average.

    Examples:
        >>> energy = qm.qmetts(qm.z2_chain(2), beta=1.0, seed=0)["energy"]
        >>> energy.series.shape, energy.error < 0.1, energy.flags
        ((1000,), True, ())
    """

    mean: float
    error: float
    tau: float
    series: Floats
    window: int
    flags: tuple[str, ...]
    var_shot: float | None = None
    bias: float | None = None
    bias_covers: str | None = None
    device_bias: float | None = None
    device_bias_error: float | None = None
    noiseless_series: Floats | None = None

    def __str__(self) -> str:
        return self._values() + f" ({', '.join(self.flags)})" * bool(self.flags)

    def __repr__(self) -> str:
        numbers = {"tau": self.tau, "bias": self.bias, "device_bias": self.device_bias}
        shown = [f"{name}={n:.3g}" for name, n in numbers.items() if n is not None and not np.ndim(n)]
        return f"Estimate({', '.join([self._values(), *shown, f'flags={self.flags}'])})"

    def _values(self) -> str:
        values = ", ".join(map(with_error, np.ravel(self.mean), np.ravel(self.error)))
        return f"[{values}]" if np.ndim(self.mean) else values


#: The fields that hold a number for each entry of an array, and those that hold a series.
NUMBERS = ("mean", "error", "tau", "var_shot", "bias", "device_bias", "device_bias_error")
SERIES = ("series", "noiseless_series")


def critical_value(chance: float, count: int) -> float:
    """The standard errors that the mean of `count` independent values exceeds, either way, by this chance."""
    return -float(scipy.special.stdtrit(max(count - 1, 1), chance / 2))


def with_flag(found: Estimate, flag: str, raised: bool = True) -> Estimate:
    """With the flag raised or cleared. Flags keep the order of `FLAGS`."""
    flags = {*found.flags, flag} if raised else set(found.flags) - {flag}
    return replace(found, flags=tuple(name for name in FLAGS if name in flags))


def with_bias(found: Estimate, bias: float, covers: str | None, scale: float = 0.0) -> Estimate:
    """A bias that is mere rounding on `scale` counts as none."""
    bias = float(bias) if abs(bias) > ROUNDING * scale else 0.0
    return with_flag(replace(found, bias=bias, bias_covers=covers), "ite_bias", abs(bias) > found.error)


def split_chains(series: Floats, lengths: Sequence[int], axis: int = 0) -> list[Floats]:
    """A series holds its chains one after another."""
    return np.split(series, np.cumsum(lengths)[:-1], axis=axis)


def autocovariance(chains: Sequence[Floats], centres: Sequence[float]) -> Floats:
    """Pooled over the chains, for every lag. No pair of samples spans two chains."""
    sums = np.zeros(max(map(len, chains)))
    for chain, centre in zip(chains, centres, strict=True):
        size = 1 << (2 * len(chain) - 1).bit_length()
        sums[: len(chain)] += np.fft.irfft(abs(np.fft.rfft(chain - centre, size)) ** 2, size)[: len(chain)]
    return sums / sum(map(len, chains))


def autocorrelation(chains: Sequence[Floats]) -> Floats:
    """ρ(t) about the mean of all chains. A constant series counts as uncorrelated."""
    covariance = autocovariance(chains, [np.concatenate(chains).mean()] * len(chains))
    return covariance / covariance[0] if covariance[0] else np.eye(1, len(covariance))[0]


def automatic_window(covariance: Floats) -> int:
    """Geyer's initial positive sequence (1992), which also holds where ρ(t) alternates in sign."""
    pairs = covariance[: len(covariance) // 2 * 2].reshape(-1, 2).sum(1)
    ended = np.flatnonzero(pairs[1:] <= 0)
    return max(2 * int(ended[0] + 1 if len(ended) else len(pairs)) - 1, 0)


def _integrate(
    chains: Sequence[Floats], centres: Sequence[float], window: int | None
) -> tuple[float, float, int]:
    """The variance, τ and the window used."""
    covariance, lengths = autocovariance(chains, centres), np.array([len(chain) for chain in chains])
    total = int(lengths.sum())
    if not covariance[0]:
        return 0.0, 1.0, 0
    last = automatic_window(covariance) if window is None else min(window, len(covariance) - 1)
    pairs = np.array([np.maximum(lengths - lag, 0).sum() for lag in range(1, last + 1)])
    tau = 1 + 2 * float(np.sum(covariance[1 : last + 1] / covariance[0] * total / pairs))
    if window is None:
        # Half of the next term takes out the error of cutting an alternating sum short, as in Stan.
        tau += max(float(covariance[last + 1 : last + 2].sum() / covariance[0]), 0.0)
        # Subtracting the sample mean lowers each covariance by the variance of that mean (Wolff, 2004).
        tau *= 1 + 2 * last / total
    return float(covariance[0]) * total / max(total - 1, 1), tau, last


def _disagreement(chains: Sequence[Floats], window: int | None) -> float:
    """The standard error that the scatter of the chains' means implies, if a χ² test rejects it; else 0."""
    means, lengths = np.array([chain.mean() for chain in chains]), np.array([len(chain) for chain in chains])
    if len(chains) < 2 or lengths.min() < 2:
        return 0.0
    variance, tau, _ = _integrate(chains, list(means), window)
    scatter = float(lengths @ (means - lengths @ means / lengths.sum()) ** 2)
    # Each chain's own mean hides about τ of its samples' worth of variance.
    expected = variance * max(tau, 1.0) * (1 + 4 * max(tau, 1.0) / lengths.mean())
    if scatter <= expected * scipy.special.chdtri(len(chains) - 1, _DISAGREEMENT_P_VALUE):
        return 0.0
    return math.sqrt(scatter / (len(chains) - 1) / lengths.sum())


def _rests_on_rare_values(deviations: Floats, tau: float) -> bool:
    """Blocks of τ samples make one excursion count as one value, however long it lasts."""
    squares = np.add.reduceat(deviations, np.arange(0, len(deviations), max(int(tau), 1))) ** 2
    few = min(_HANDFUL, len(squares) // _RARITY)
    return few > 0 and bool(np.partition(squares, -few)[-few:].sum() > squares.sum() / 2)


def _from_scatter(chains: Sequence[Floats], series: Floats, var_shot: float | None) -> Estimate:
    """The chains are independent, so the scatter of their sums holds the correlations at every lag."""
    lengths, deviations = np.array([len(chain) for chain in chains]), series - series.mean()
    sums = np.add.reduceat(deviations, np.cumsum(lengths) - lengths)
    variance = float(deviations.var(ddof=1))
    tau = float(sums @ sums) / (len(sums) - 1) * len(sums) / len(series) / variance
    doubts = {
        "too_short": len(series) < _TAUS_NEEDED * max(tau, 1.0),
        "tau_fallback": tau <= _ROUNDED_TAU,
        "rare_values": _rests_on_rare_values(deviations, tau),
    }
    tau, flags = 1.0 if doubts["tau_fallback"] else tau, tuple(flag for flag in doubts if doubts[flag])
    error = math.sqrt(variance * tau / len(series))
    return Estimate(float(series.mean()), error, tau, series, int(lengths.max()) - 1, flags, var_shot)


def estimate(
    chains: Sequence[Floats], *, window: int | None = None, scale: float = 0.0, var_shot: float | None = None
) -> Estimate:
    """Differences that are mere rounding on `scale` count as none."""
    series = np.concatenate(chains)
    mean, flags = float(series.mean()), []
    if np.ptp(series) <= 1e-13 * max(scale, abs(mean)):
        flags = ["constant"] + ["too_short"] * (len(series) < _TAUS_NEEDED)
        return Estimate(mean, 0.0, 1.0, series, 0, tuple(flags), var_shot)
    if window is None and len(chains) >= MANY_CHAINS:
        found = _from_scatter(chains, series, var_shot)
        if min(map(len, chains)) < _TAUS_IN_A_SHORT_CHAIN * max(found.tau, 1.0):
            return found
    variance, tau, last = _integrate(chains, [mean] * len(chains), window)
    if tau <= _ROUNDED_TAU:
        tau = 1.0
        flags.append("tau_fallback")
    # One ρ(t) has about this error. A τ of that size is the difference of two nearly equal sums.
    blur = math.sqrt((2 * np.sum(autocorrelation(chains)[: last + 1] ** 2) - 1) / len(series))
    if tau < 2 * blur or min(len(series), 10 * min(map(len, chains))) < _TAUS_NEEDED * max(tau, 1.0):
        flags.append("too_short")
    if between := _disagreement(chains, window):
        flags.append("chains_disagree")
    if _rests_on_rare_values(series - mean, tau):
        flags.append("rare_values")
    error = max(math.sqrt(variance * max(tau, min(blur, 1.0)) / len(series)), between)
    return Estimate(mean, error, tau, series, last, tuple(flags), var_shot)
