"""The search for a short wall: which fitter, which rows, and how much pruning."""

from __future__ import annotations

import numpy as np

from ....states import MatrixProductState
from ..._solvers import Solver
from ._decomposition import split
from ._growth import Course, grow
from ._long import LongFitter
from ._pruning import Effort, prune
from ._short import ShortFitter
from ._wall import LAYERS, STAIRS, Fit, Fitter

#: Every search draws the same random numbers, so that a state always gets the same circuit.
_SEED = 0
#: An iteration on the vector costs 4**qubits. It is the quicker way up to the first of these sizes. Up to
#: the second it is affordable, and finishes the tight fits in which a descent along the line stalls.
_SHORT_LINE, _POLISHED_LINE = 6, 8
#: Several times the layers whose angles outnumber those of any state on a short line.
_SHORT_LAYERS = 24
#: Beyond these layers, staircases take fewer gates and less time: for the chain's X states at 50 sites and
#: tol = 1e-3, two of them do what eight layers do.
_SHALLOW_LAYERS = 4
#: Where depth matters more than gates, these are tried before staircases. A contraction costs the same for
#: an odd height as for the next, and pruning takes back what is too much.
_RISING_LAYERS = (2, 3, 4, 6, 8, 10, 12)
#: Two more layers make a contraction several times dearer, so walls of layers end here.
MOST_LAYERS = 14
#: The most states that the wires and the bond between two diagonals of stairs may have.
_WIDEST_BOUNDARY = 1 << 14
#: A wall that cannot grow is refitted for as long as a fit takes its loss down to this share.
_WORTHWHILE = 0.9
#: A refit on a short line takes a millisecond, so bricks are tried one by one.
_SHORT_EFFORT = Effort(refits=200, failures=8, daring=0.0)
#: A long line gets at least these refits, which take as long as its growth, and more if it has fewer qubits.
_LONG_REFITS, _REFITTED_QUBITS = 4, 200


def search(
    target: MatrixProductState, goal: float, max_layers: int | None, solver: Solver, *, shallow: bool = False
) -> Fit:
    """A wall with few CZ gates that takes |0...0⟩ to the target with a loss below `goal`, or the best."""
    qubits, rng = len(target.order), np.random.default_rng(_SEED)
    if qubits <= _SHORT_LINE:
        short = ShortFitter(target, solver)
        fit = grow(short, target, [_layers(min(max_layers or _SHORT_LAYERS, _SHORT_LAYERS))], goal, rng)
        if fit.loss > goal:
            return fit
        fit = prune(short, fit, goal, _SHORT_EFFORT, rng)
        return prune(short, short.improve(split(fit.wall), goal), goal, _SHORT_EFFORT, rng)
    long = LongFitter(target, goal, solver)
    courses = _long_courses(qubits, long.bond, max_layers)
    if shallow and max_layers is None:
        courses[0] = Course(LAYERS, _RISING_LAYERS)
    fit = grow(long, target, courses, goal, rng)
    if fit.loss <= goal:
        effort = Effort(refits=max(_LONG_REFITS, _REFITTED_QUBITS // qubits), failures=2, daring=1.0)
        return prune(long, fit, goal, effort, rng)
    return _persist(ShortFitter(target, solver), fit, goal) if qubits <= _POLISHED_LINE else fit


def fit_layers(target: MatrixProductState, goal: float, layers: int, solver: Solver) -> Fit:
    """A wall of exactly these layers on a long line."""
    fitter = LongFitter(target, goal, solver)
    fit = grow(fitter, target, [_layers(layers)], goal, np.random.default_rng(_SEED))
    return _persist(fitter, fitter.improve(fit.wall.heightened(layers), goal), goal)


def _persist(fitter: Fitter, fit: Fit, goal: float) -> Fit:
    """Refit by small goals, until the last is met or the wall hardly improves."""
    before = np.inf
    while goal < fit.loss <= _WORTHWHILE * before:
        fit, before = fitter.improve(fit.wall, max(goal, _WORTHWHILE**2 * fit.loss)), fit.loss
    return fit


def _layers(most: int) -> Course:
    return Course(LAYERS, range(min(2, most), most + 1))


def _long_courses(qubits: int, bond: int, max_layers: int | None) -> list[Course]:
    """A few layers, then as many staircases as `max_layers` has room for, and then all its layers.

    A staircase is `qubits - 1` layers with one brick in each, and every further one adds two layers.
    """
    stairs = (_WIDEST_BOUNDARY // bond).bit_length() - 1
    if max_layers is None:
        return [_layers(_SHALLOW_LAYERS), Course(STAIRS, range(1, stairs + 1))]
    stairs, deep = min(stairs, (max_layers - qubits + 3) // 2), _layers(min(max_layers, MOST_LAYERS))
    return [_layers(_SHALLOW_LAYERS), Course(STAIRS, range(1, stairs + 1)), deep] if stairs > 0 else [deep]
