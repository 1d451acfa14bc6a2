"""The integral of ⟨K⟩ from β = 0, as weights on its values, with an estimate of the rule's own error.

⟨K⟩ falls linearly at first and then levels off, so it is close to a polynomial in arctan(β / scale). Over
each interval, the polynomial through the nearest nodes is integrated. The slope at β = 0, which is known
exactly, counts as one more node. What the last two nodes change estimates the error, unless ⟨K⟩ falls
faster over an interval than beside it: that is a transition, and no polynomial knows where it lies.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats

#: The nodes of one polynomial. More of them amplify the noise, and gain nothing on usual grids.
_NODES = 5
#: A node closer to another than this share of the interval would turn their noise into a slope.
_SPACING = 1 / 3
#: Differences between two rules up to this many standard errors are put down to noise.
_NOISE = 2
#: An interval longer than this in arsinh(β / scale) skips the bend of the curve, or more than triples β.
_WIDE = 1.2
#: There, two rules may agree by chance. Their errors on the built-in models stay below this share of the
#: interval's length times the fall of ⟨K⟩.
_WIDE_ERROR = 0.05
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(24)


class Integral(NamedTuple):
    """From 0 to each β: `weights @ values + constants`, its quadrature error, and whether a step was wide."""

    weights: Floats
    constants: Floats
    errors: Floats
    wide: NDArray[np.bool_]


def integrate(betas: Floats, values: Floats, noise: Floats, *, slope: float, scale: float) -> Integral:
    """`betas` ascend from 0. `noise` holds the standard errors of `values`, and `slope` is that at β = 0."""
    rules = np.zeros((len(betas), 3, len(betas) + 1))
    for end in range(1, len(betas)):
        rules[end] = _interval_rules(betas, end, scale)
    changes = rules[:, 1:] - rules[:, :1]
    blur = np.linalg.norm(changes[..., :-1] * noise, axis=-1)
    errors = np.maximum(abs(changes @ np.append(values, slope)) - _NOISE * blur, 0).max(1)
    wide = np.diff(np.arcsinh(betas / scale), prepend=0) > _WIDE
    boxes = abs(np.diff(betas, prepend=0) * np.diff(values, prepend=values[0]))
    # A jump anywhere in the interval leaves its box uncertain by 1/√12. A gentle rise hides no jump.
    jumps = _unexpected_fall(betas, values, noise, slope) ** 2 / np.sqrt(12)
    errors = np.maximum(errors, np.maximum(wide * _WIDE_ERROR, jumps) * boxes)
    total = rules[:, 0].cumsum(0)
    return Integral(total[:, :-1], total[:, -1] * slope, errors.cumsum(), np.logical_or.accumulate(wide))


def _unexpected_fall(betas: Floats, values: Floats, noise: Floats, slope: float) -> Floats:
    """The share of the fall up to each node that neither the neighbouring intervals nor noise explain."""
    lengths, tiny = np.diff(betas), np.finfo(float).tiny
    rates, blur = -np.diff(values) / lengths, _NOISE * np.hypot(noise[1:], noise[:-1]) / lengths
    # The rate is the variance of K, which dies out exponentially, so its logarithm is interpolated.
    places = np.append(0, betas[1:] - lengths / 2)
    logs = np.log(np.append(-slope, rates.clip(0) + blur).clip(tiny))
    expected = logs[:-1].copy()
    expected[:-1] += (logs[2:] - logs[:-2]) * (places[1:-1] - places[:-2]) / (places[2:] - places[:-2])
    return np.append(0, (rates - blur - np.exp(expected)).clip(0) / rates.clip(tiny))


def _interval_rules(betas: Floats, end: int, scale: float) -> Floats:
    """Weights on the values and, last, on the slope: with all nodes, with one fewer and with two fewer."""
    angles, length = np.arctan(betas / scale), betas[end] - betas[end - 1]
    centre, width = angles[end - 1 : end + 1].mean(), angles[end] - angles[end - 1]
    places, slope_node = np.append((angles - centre) / width, -centre / width), len(betas)
    nodes = [end - 1, end]
    for node in np.argsort(abs(places[:-1]), kind="stable").tolist():
        if abs(places[node] - places[nodes]).min() >= _SPACING:
            nodes.append(node)
        if node == 0 and 0 in nodes:
            nodes.append(slope_node)
        if len(nodes) >= _NODES:
            break
    nodes = nodes[:_NODES]
    powers = np.arange(len(nodes))
    conditions = places[nodes, None] ** powers
    if slope_node in nodes:
        conditions[nodes.index(slope_node)] = powers * places[0] ** (powers - 1.0) / (width * scale)
    inside = (np.arctan((betas[end - 1] + (_GAUSS_POINTS + 1) * length / 2) / scale) - centre) / width
    integrals = _GAUSS_WEIGHTS * length / 2 @ inside[:, None] ** powers
    rules = np.zeros((3, len(betas) + 1))
    for fewer, rule in enumerate(rules):
        count = max(len(nodes) - fewer, 2)
        rule[nodes[:count]] = np.linalg.solve(conditions[:count, :count].T, integrals[:count])
    return rules
