"""What the curvature of a function does to its value at noisy means.

With the means' covariance Σ and the function's Hessian H, the value is too large by tr(HΣ)/2 on average.
Each of n means adds to that bias, while the error bar grows only as √n. Both H and Σ may be too large to
form, so the function is only evaluated along a few directions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
import scipy.ndimage

from .._arrays import Floats

#: The step of a second difference, in error bars. Rounding stays far below the error bar, and so do the
#: higher orders.
_STEP = 0.1
#: Pairs of opposite shifts that test the expansion, and the number of points evaluated at once.
_DRAWS = 256
#: A function is undefined near the means if it is so at more than this share of the shifts.
_MOST_UNDEFINED = 0.02


class Noise(NamedTuple):
    """Rows that add up to an error of the means. Only those up to `window` apart are correlated."""

    rows: Floats
    window: int

    def summed_over_window(self, values: Floats) -> Floats:
        width = 2 * self.window + 1
        return width * scipy.ndimage.uniform_filter1d(values, width, axis=0, mode="constant")


class Curvature:
    def __init__(self, function: Callable[[Floats], jax.Array], point: Floats, noises: Sequence[Noise]):
        self._function, self._point, self._noises = function, point, noises
        self._value = np.ravel(function(point))

    def bias(self) -> Floats:
        """tr(HΣ)/2 for each entry of the function, with Σ = Σₖ uₖ vₖᵀ summed over the windows' lags."""
        u = np.vstack([noise.rows for noise in self._noises])
        v = np.vstack([noise.summed_over_window(noise.rows) for noise in self._noises])
        if len(u) > len(self._point):
            sizes = np.linalg.norm(u, axis=0)
            u, v = np.diag(sizes), (u / np.where(sizes > 0, sizes, 1)).T @ v
        wide, narrow = np.split(self.even_part(_STEP * np.vstack([u + v, u - v])), 2)
        return (wide - narrow).sum(0) / (4 * _STEP**2)

    def further_bias(self) -> Floats:
        """What the higher orders and any kinks add, over shifts that are drawn like the means' errors.

        The draws are those of the dependent wild bootstrap, and the same for every call.
        """
        rng, shifts = np.random.default_rng(0), np.zeros((_DRAWS, len(self._point)))
        for noise in self._noises:
            for block in np.array_split(shifts, 8):
                white = rng.standard_normal((len(noise.rows), len(block)))
                block += noise.summed_over_window(white).T @ noise.rows / np.sqrt(2 * noise.window + 1)
        beyond = self.even_part(shifts) - self.even_part(_STEP * shifts) / _STEP**2
        defined = np.isfinite(beyond)
        mean = np.where(defined, beyond, 0).mean(0)
        return np.where(defined.mean(0) >= 1 - _MOST_UNDEFINED, mean, np.inf)

    def even_part(self, shifts: Floats) -> Floats:
        """The mean change of the function over each shift and its opposite."""
        return (self.change(shifts) + self.change(-shifts)) / 2

    def change(self, shifts: Floats) -> Floats:
        """A row for each shift of the means, and a column for each entry of the function."""
        # Whole batches, so that JAX compiles each operation for one shape only.
        points = self._point + np.pad(shifts, [(0, -len(shifts) % _DRAWS), (0, 0)])
        try:
            values = [jax.vmap(self._function)(batch) for batch in np.split(points, len(points) // _DRAWS)]
        except (jax.errors.ConcretizationTypeError, jax.errors.NonConcreteBooleanIndexError):
            # The function branches on the means.
            values = [self._function(point) for point in points[: len(shifts)]]
        return np.array(values).reshape(-1, len(self._value))[: len(shifts)] - self._value
