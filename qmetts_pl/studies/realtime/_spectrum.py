"""The correlation of G(t) between times, and the spectrum with the errors that follow from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._arrays import Floats
from ...sampling import Result
from ...statistics import ROUNDING, split_chains
from ._dense import DenseResponse
from ._transform import TOLERANCE, Transform

if TYPE_CHECKING:
    from xarray import Dataset

#: Batches are this many times longer than the largest τ, which leaves their means nearly independent.
_TAUS_PER_BATCH = 4
#: They are shortened where a chain would hold fewer than this many.
_LEAST_BATCHES = 10
#: With fewer times, the window leaves nothing to transform.
_TIMES_FOR_A_SPECTRUM = 3
#: Exact lines are gathered on a grid of this spacing times 1/T, which changes a peak by under 1e-5 of itself.
_LINE_SPACING = 0.02


def correlation(result: Result, names: Sequence[str]) -> Floats:
    """Between the errors of these means. One chain serves every time, so they are not independent."""
    runs = list((result.unmitigated or {1: result}).values())
    weights = result.settings.get("extrapolation", [1.0])
    covariance = sum(w**2 * _covariance(run, names) for w, run in zip(weights, runs, strict=True))
    sizes = np.sqrt(np.diag(covariance))
    sizes = np.where([result[name].error > 0 for name in names] & (sizes > 0), sizes, np.inf)
    matrix = covariance / np.outer(sizes, sizes)
    np.fill_diagonal(matrix, 1)
    return matrix


def _covariance(run: Result, names: Sequence[str]) -> Floats:
    """Up to a factor near 1, by overlapping batch means (Meketon and Schmeiser, 1984): never negative."""
    wanted = math.ceil(_TAUS_PER_BATCH * max(1.0, *(run[name].tau for name in names)))
    length = max(min(wanted, min(run.chain_lengths) // _LEAST_BATCHES), 1)
    deviations = np.array([run[name].series - run[name].mean for name in names])
    batches = np.hstack(
        [
            np.lib.stride_tricks.sliding_window_view(chain, length, axis=1).mean(-1)
            for chain in split_chains(deviations, run.chain_lengths, axis=1)
        ]
    )
    return batches @ batches.T * length / (batches.shape[1] * run.samples)


def with_spectrum(data: Dataset, bandwidth: float, odd: bool, dense: DenseResponse | None) -> Dataset:
    """At each frequency, by the rule that resolves it best. Where none does, the spectrum is NaN."""
    if data.sizes["time"] < _TIMES_FOR_A_SPECTRUM:
        return data
    transform = Transform(data["time"].values.tolist())
    shape = data.sizes["observable"], len(transform.frequencies)
    spectrum, error, exact = np.full((3, *shape), np.nan)
    if dense is not None:
        lines, amplitudes = dense.lines(_LINE_SPACING / transform.duration)
        exact = transform.of_lines(lines, amplitudes)
    # By how much the rule in use misses, beyond what its noise hides.
    to_beat = np.full(shape, np.inf)
    for weights, resolved in transform.rules(bandwidth, odd):
        scaled = weights * data["error"].values[:, None]
        noise = np.sqrt(np.maximum((scaled @ data["correlation"].values * scaled).sum(-1), 0))
        missed = np.zeros(shape)
        if dense is not None:
            # The lines that are really there judge a rule better than all that might be.
            missed = abs(data["exact"].values @ weights.T - exact)
            missed[missed <= noise / 3 + ROUNDING * transform.duration] = 0
            resolved = missed <= TOLERANCE * abs(exact).max(1, keepdims=True)
        taken = resolved & (missed < to_beat)
        spectrum[taken], error[taken] = (data["mean"].values @ weights.T)[taken], noise[taken]
        to_beat[taken] = missed[taken]
    variables = {"spectrum": spectrum, "spectrum_error": error, "spectrum_exact": exact}
    return data.assign_coords(frequency=transform.frequencies).assign(
        {name: (("observable", "frequency"), values) for name, values in variables.items()}
    )
