"""Dropping the CZ gates that a wall does not need.

The overlap is linear in each brick, so its environment tells exactly what a cheaper gate in its place would
lose. The cheapest changes are made, and they stay if the other bricks can make up for them.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._arrays import Amplitudes, Floats
from ._bricks import CZ, pair
from ._wall import Fit, Fitter, Wall

#: The search for a cheaper gate: its random starts, and its sweeps over the one-qubit gates.
_STARTS, _SWEEPS = 3, 4
#: Bricks that change together lie this far apart, so that their losses add.
_SPACING = 2


class Effort(NamedTuple):
    """The most refits, how many may fail, and the loss that one is to make up for, as a share of the goal."""

    refits: int
    failures: int
    daring: float


class _Offer(NamedTuple):
    """A cheaper gate for one brick, and the loss that it adds before a refit."""

    brick: int
    cost: int
    late: Amplitudes
    early: Amplitudes
    loss: float


def prune(fitter: Fitter, fit: Fit, goal: float, effort: Effort, rng: np.random.Generator) -> Fit:
    """A fit that still meets the goal, with fewer CZ gates if it can."""
    refused: set[tuple[int, int]] = set()
    offers, daring, failures = _offers(fit, rng), effort.daring, 0
    refits = 0
    while refits < effort.refits and failures < effort.failures:
        open_offers = [offer for offer in offers if (offer.brick, offer.cost) not in refused]
        if not open_offers:
            break
        chosen = _choose(fit.wall, open_offers, goal - fit.loss + daring * goal)
        # Changes that the wall can afford as it is need no descent, and are not counted.
        refits += fit.loss + sum(offer.loss for offer in chosen) > goal
        trial = fitter.improve(_accept(fit.wall, chosen), goal)
        if trial.loss <= goal:
            fit, offers = trial, _offers(trial, rng)
        else:
            failures, daring = failures + 1, daring / 3
            refused.add((chosen[-1].brick, chosen[-1].cost))
    return fit


def _offers(fit: Fit, rng: np.random.Generator) -> list[_Offer]:
    """Every cheaper gate, from the least loss for each CZ saved to the greatest."""
    offers = []
    for cost in (0, 1):
        indices = np.flatnonzero(fit.wall.costs > cost)
        if len(indices):
            late, early, losses = _best_gates(fit.environments[indices], CZ if cost else np.eye(4), rng)
            offers += [
                _Offer(brick, cost, *rest)
                for brick, *rest in zip(indices.tolist(), late, early, losses, strict=True)
            ]
    return sorted(offers, key=lambda offer: offer.loss / (fit.wall.costs[offer.brick] - offer.cost))


def _choose(wall: Wall, offers: list[_Offer], allowance: float) -> list[_Offer]:
    """The first offer, and as many more as the allowance covers."""
    chosen: list[_Offer] = []
    blocked: set[int] = set()
    for offer in offers:
        site = wall.sites[offer.brick]
        if site not in blocked and (not chosen or offer.loss <= allowance):
            chosen.append(offer)
            allowance -= offer.loss
            blocked.update(range(site - _SPACING + 1, site + _SPACING))
    return chosen


def _accept(wall: Wall, offers: list[_Offer]) -> Wall:
    costs, late, early = wall.costs.copy(), wall.late.copy(), wall.early.copy()
    for offer in offers:
        costs[offer.brick], late[offer.brick], early[offer.brick] = offer.cost, offer.late, offer.early
    return replace(wall, costs=costs, late=late, early=early)


def _best_gates(
    environments: Amplitudes, core: Floats, rng: np.random.Generator
) -> tuple[Amplitudes, Amplitudes, Floats]:
    """`late`, `early` and the added loss of the best gates that have `core` between one-qubit gates.

    Each one-qubit gate in turn becomes the polar factor of its own environment, as in G. Evenbly and
    G. Vidal, Phys. Rev. B 79, 144108 (2009).
    """
    shape = (3, _STARTS, len(environments), 2, 2)
    noise = rng.normal(size=shape) + (1j * rng.normal(size=shape) if environments.dtype.kind == "c" else 0)
    after_right, before_left, before_right = _polar(noise)
    early = pair(before_left, before_right)
    # in ─[before]─[core]─[after]─ out, closed by E[out, in]. The environment of `after` is E joined to the
    # gates before it over `in`, and that of `before` is E joined to those after it over `out`.
    for _ in range(_SWEEPS):
        after_left, after_right = _best_pair(environments @ (core @ early).swapaxes(-1, -2), after_right)
        late = pair(after_left, after_right) @ core
        before_left, before_right = _best_pair(late.swapaxes(-1, -2) @ environments, before_right)
        early = pair(before_left, before_right)
    ratios = abs((environments * (late @ early)).sum((-1, -2)))
    best = ratios.argmax(axis=0), np.arange(len(environments))
    return late[best], early[best], -2 * np.log(np.maximum(ratios[best], 1e-300))


def _best_pair(environments: Amplitudes, right: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
    """The best left gate for this right one, and then the best right gate for that.

    j ─[left ]─ i
    l ─[right]─ k      closed by the environment parts[i, k, j, l]
    """
    parts = environments.reshape(*environments.shape[:-2], 2, 2, 2, 2)
    left = _polar(np.einsum("...ikjl,...kl->...ij", parts, right))
    return left, _polar(np.einsum("...ikjl,...ij->...kl", parts, left))


def _polar(environments: Amplitudes) -> Amplitudes:
    """The unitaries U that maximize Re Σ E × U, in the closed form of 2 × 2 matrices."""
    matrices = environments.conj() + 1e-150 * np.eye(2)
    determinants = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    phases = np.where(determinants == 0, 1, np.sign(determinants))[..., None, None]
    total = matrices + phases * matrices[..., ::-1, ::-1].conj() * np.array([[1, -1], [-1, 1]])
    return total / np.sqrt((abs(total) ** 2).sum((-1, -2), keepdims=True) / 2)
