"""From the accuracy that is asked for to the step, its order and the cutoff, and the time that they take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._quick import quick_product
from .._tensors import Truncation
from ._generator import Generator
from ._splitting import CAREFUL, FOURTH_ORDER, SECOND_ORDER, Layer, Splitting
from ._stepping import GradedTruncation

DEFAULT_CUTOFF = 1e-10
DEFAULT_MAX_BOND = 256

# A reach is a span of imaginary time, times the largest sum of |coefficients| on one qubit.
#: One slice changes a qubit's amplitudes by at most e**4, so a truncated operator still holds the small ones.
SLICE_REACH = 4.0
#: More would take hours for one state.
_MAX_SLICES = 10_000
#: Operators are cut this much finer than states, since squaring them compounds their error. A `tol` cuts
#: small states finer than its cutoff, and so needs a wider margin.
_OPERATOR_MARGIN, _TOL_OPERATOR_MARGIN = 100, 300

#: At this reach a step errs about as much as the default cutoff. Its infidelity goes as the eighth power.
_STEP_REACH = 1.0
#: The step follows the cutoff within these multiples of the default, where its error keeps to that power.
_STEP_SCALING = 1e-10, 1e3
#: A long-range part takes the many short steps of a `tol`. A cutoff stands for this multiple of itself, and
#: for no less than the floor.
_TOL_PER_CUTOFF, _LEAST_TOL = 500, 1e-11
#: The check of a cutoff cuts this much finer, so that its own amplitudes err by a tenth of what it measures.
_CHECK_MARGIN = 100

#: The step's share of `tol`. Its error shifts a mean by up to the root of the infidelity, in units of a
#: shot's noise, and truncation only by about the infidelity itself.
_STEP_SHARE = 0.065
#: Truncation may cost a qubit this many cutoffs, and this many more for each sweep that the state remembers.
#: It forgets an error after this many periods.
_CUTOFFS, _CUTOFFS_PER_SWEEP, _MEMORY = 16.0, 0.53, 2.0
#: The check of a `tol` cuts this much finer. It sees over half of most errors, and on a plane costs ten
#: states. A thorough one cuts as finely as that of a cutoff.
_TOL_CHECK_MARGIN = 10
#: Accuracy is cheap while those sweeps times the cube of the bond stay below this.
_COSTLY_CUBES = 5e6
#: With up to this many couplings across a bond, a whole slice fits in one small operator.
_MERGING_RANK = 3
#: The `margin` of `quick_product` for an operator that has a slice's whole reach. Half of that needs none.
_ZIP_MARGIN = 50
#: With more, operators beyond this bond cost more than their factors do one by one.
_WIDE_MERGED_BOND = 40

#: Measured on one core: the seconds of a sweep at one site, for each site and for the cube of its bond.
_SITE_SECONDS, _CUBE_SECONDS = 1.5e-4, 3e-9
#: The check has up to twice the bonds, and a product twice those. Its block at one site, for each squared
#: bond, also holds the operator's bond.
_STATES_AT_WORK, _BLOCK_BYTES = 24, 16_000


class _Composition(NamedTuple):
    """A step of length t has the infidelity `constant` Σ (c τ)² (ω t)^(2 `order`), up to ω t = `longest`.

    The sum is over the terms of K, with their coefficients c and frequencies ω, and τ saturates at 1 / 2ω.
    The constants are the largest seen in chains, planes and spin models, against exact evolution.
    """

    sweeps: tuple[float, ...]
    order: int
    constant: float
    longest: float
    #: The arguments of `Generator.corrected_layers`, over t².
    rescaling: tuple[float, float] = (0.0, 0.0)


_LAMBDA = SECOND_ORDER[0]
_TWO_STAGES = _Composition(
    sweeps=SECOND_ORDER,
    order=2,
    constant=1.5e-3,
    longest=0.8,
    rescaling=((6 * _LAMBDA**2 - 6 * _LAMBDA + 1) / 3, (6 * _LAMBDA - 1) / 6),
)
_SIX_STAGES = _Composition(sweeps=FOURTH_ORDER, order=4, constant=2e-5, longest=1.6)


@dataclass(frozen=True)
class Accuracy:
    """A `tol` for each logical qubit or, without one, the `cutoff` of each truncation."""

    cutoff: float = DEFAULT_CUTOFF
    max_bond: int = DEFAULT_MAX_BOND
    tol: float | None = None
    #: Whether states lie in the structure's best frame and order, or else on the plain logical qubits.
    arranged: bool = False
    #: Whether the check must speak for one state, and not just for the mean of a run.
    thorough: bool = False


@dataclass(frozen=True)
class Scheme:
    """The time is cut into `slices`, each of 2**halvings steps. The state is truncated after each factor."""

    slices: int
    halvings: int
    splitting: Splitting
    truncation: Truncation
    #: For a `tol`: what a step's error rescales, as in `_Composition`.
    rescaling: tuple[float, float] | None = None

    def layers(self, generator: Generator, tau: float) -> list[Layer]:
        if self.rescaling is None:
            return generator.layers
        step = tau / (self.slices << self.halvings)
        return generator.corrected_layers(*(share * step**2 for share in self.rescaling))

    def halved(self, times: int) -> Scheme:
        """With shorter slices. Each adds smaller amplitudes, which a finer cutoff must keep."""
        if not times:
            return self
        finer = replace(self.truncation, cutoff=self.truncation.cutoff / 16**times)
        return replace(self, slices=self.slices << times, truncation=finer)

    @property
    def operator_cutoff(self) -> float:
        return self.truncation.cutoff / (_OPERATOR_MARGIN if self.rescaling is None else _TOL_OPERATOR_MARGIN)


def choose_schemes(generator: Generator, tau: float, accuracy: Accuracy) -> tuple[Scheme, Scheme]:
    """How a state is evolved, and how its check is: with a finer step and a finer truncation."""
    if tau * generator.strength > SLICE_REACH * _MAX_SLICES:
        raise ValueError(f"beta = {2 * tau:g} needs over {_MAX_SLICES:,} steps at these couplings; lower it.")
    if accuracy.tol is None:
        scheme, margin = _for_cutoff(generator, tau, accuracy), _CHECK_MARGIN
    else:
        scheme = _for_tol(generator, tau, accuracy.tol, accuracy.max_bond)
        margin = _CHECK_MARGIN if accuracy.thorough else _TOL_CHECK_MARGIN
    finer = Truncation(scheme.truncation.cutoff / margin, 2 * accuracy.max_bond)
    if isinstance(scheme.truncation, GradedTruncation):
        finer = GradedTruncation(finer.cutoff, finer.max_bond, 2 * scheme.truncation.costly_bond)
    check = replace(scheme, truncation=finer)
    may_pair = scheme.splitting.sweeps != FOURTH_ORDER and not scheme.slices % 2 and not generator.long_range
    if not may_pair or generator.rank <= _MERGING_RANK:
        return scheme, replace(check, halvings=scheme.halvings + 1)
    # One step of fourth order for two of second errs as little as four of those, and truncates less.
    fourth = scheme.splitting._replace(sweeps=FOURTH_ORDER)
    return scheme, replace(
        check, slices=scheme.slices // 2, splitting=fourth, rescaling=_SIX_STAGES.rescaling
    )


def _for_cutoff(generator: Generator, tau: float, accuracy: Accuracy) -> Scheme:
    truncation, reach = Truncation(accuracy.cutoff, accuracy.max_bond), tau * generator.strength
    if generator.long_range:
        tol = max(_TOL_PER_CUTOFF * accuracy.cutoff, _LEAST_TOL)
        return replace(_for_tol(generator, tau, tol, accuracy.max_bond), truncation=truncation)
    slices = math.ceil(reach / SLICE_REACH)
    step_reach = _STEP_REACH * float(np.clip(accuracy.cutoff / DEFAULT_CUTOFF, *_STEP_SCALING)) ** (1 / 8)
    halvings = max(0, math.ceil(math.log2(reach / slices / step_reach))) if slices else 0
    return Scheme(slices, halvings, CAREFUL, truncation)


def _for_tol(generator: Generator, tau: float, tol: float, max_bond: int) -> Scheme:
    reach = tau * generator.strength / SLICE_REACH
    if not reach:
        return Scheme(0, 0, CAREFUL, Truncation(tol, max_bond))
    allowed = _STEP_SHARE * tol * generator.sites
    # Six stages take some steps backwards in time.
    compositions = [_TWO_STAGES] if generator.long_range else [_SIX_STAGES, _TWO_STAGES]
    steps = {each: _steps(generator, tau, allowed, each) for each in compositions}
    best = min(steps, key=lambda each: steps[each] * len(each.sweeps))
    if generator.rank <= _MERGING_RANK and not generator.long_range:
        # What a whole slice skews would add up in the cold, so there its slices are half as long.
        slices = 1 if reach <= 1 else math.ceil(2 * reach)
        halvings = max(0, math.ceil(math.log2(steps[best] / slices)))
        margin = _ZIP_MARGIN ** max(2 * reach / slices - 1, 0)
        splitting = Splitting(best.sweeps, multiply=partial(quick_product, margin=margin))
    else:
        # A step is as long as its error allows, unless the single layers would then outreach a slice.
        slices, halvings = max(steps[best], math.ceil(reach * max(map(abs, best.sweeps)))), 0
        splitting = Splitting(best.sweeps, _WIDE_MERGED_BOND, quick_product)
    scheme = Scheme(slices, halvings, splitting, Truncation(tol), best.rescaling)
    remembered = _sweeps(generator, scheme) / max(1, tau * generator.frequency / _MEMORY)
    cutoff = tol / (_CUTOFFS + _CUTOFFS_PER_SWEEP * remembered)
    costly_bond = (_COSTLY_CUBES / remembered) ** (1 / 3)
    return replace(scheme, truncation=GradedTruncation(cutoff, max_bond, costly_bond))


def _steps(generator: Generator, tau: float, allowed: float, composition: _Composition) -> int:
    turns, power = tau * generator.frequencies, 2 * composition.order
    in_one = composition.constant * generator.squares @ (tau**2 / (1 + 4 * turns**2) * turns**power)
    return max(1, math.ceil(max((in_one / allowed) ** (1 / power), turns.max() / composition.longest)))


def _sweeps(generator: Generator, scheme: Scheme) -> int:
    """About how many operators one state is multiplied by."""
    if generator.long_range:
        # It comes before, between and after the other layers' two passes there and back.
        each_pass = 1 if generator.rank <= _MERGING_RANK else 2 * len(generator.layers) - 3
        return (scheme.slices << scheme.halvings) * (3 + 2 * each_pass)
    if generator.rank <= _MERGING_RANK:
        return scheme.slices
    # Layers of long strings merge where their sum has a low rank. So do the equal ones at each turn.
    layers = max(2, min(len(generator.layers), math.ceil(generator.rank / 2)))
    return (scheme.slices << scheme.halvings) * 2 * len(scheme.splitting.sweeps) * (layers - 1)


class Work(NamedTuple):
    """What one unchecked state is predicted to take, on one core."""

    seconds: float
    #: A state's memory, and that of evolving and checking it.
    state_bytes: int
    work_bytes: int
    #: The largest bond that it needs, and its time if `max_bond` allowed that.
    bond: int
    unbounded_seconds: float


def predict_work(generator: Generator, tau: float, scheme: Scheme) -> Work:
    def seconds(bonds: NDArray) -> float:
        return _sweeps(generator, scheme) * float((_SITE_SECONDS + _CUBE_SECONDS * bonds**3).sum())

    needed = generator.bonds(tau, max(scheme.truncation.cutoff, 1e-30))
    bonds = np.minimum(needed, scheme.truncation.max_bond or np.inf)
    state = math.ceil(16 * 2 * (bonds**2).sum())
    work = _STATES_AT_WORK * state + math.ceil(_BLOCK_BYTES * bonds.max(initial=1) ** 2)
    return Work(seconds(bonds), state, work, math.ceil(needed.max(initial=1)), seconds(needed))
