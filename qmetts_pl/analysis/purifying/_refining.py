"""Cooling again and more finely, until the difference between two runs is small enough."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._display import Report, Stage
from ...states import thermal
from ._ensemble import Ensemble, OutOfReach

#: Without `tol`, an error may be this share of an operator's range, or of the qubits for a fluctuation.
_DEFAULT_TOLERANCE = 2e-3
#: Without `tol`, refining also goes on up to this level while a run is cheap: in all, or for each qubit.
_POLISHED_LEVEL, _CHEAP_WORK, _CHEAP_WORK_PER_QUBIT = 3, 4e8, 1e7
#: Its errors are near 1e-8. Finer operators no longer merge, and rounding catches up with them.
_FINEST_LEVEL = 5
#: About a minute for each qubit.
_MAX_WORK_PER_QUBIT = 3e10
#: A level takes this many times that of the one before: at least, and when cold.
_WORK_GROWTH, _COLD_WORK_GROWTH = 4, 16
#: Fewer than any machine needs, so that a forecast ends no run that would have been in time.
_SECONDS_PER_WORK = 5e-10
#: The finer run has a quarter to a ninth of the difference between the two as its error. We report a third.
_ERROR_SHARE = 1 / 3
#: Differences can cancel by chance. So that of a sum counts as at least this share of those of its terms.
_UNCANCELLED_SHARE = 1 / 3
#: Both runs drop an amplitude below √cutoff, and a mean may miss twice that without their differing.
_UNSEEN_ERROR = 1.0
#: Charges that gather in one place converge unevenly, so there an error keeps this share of the last one.
_LEAST_SHARE_IN_A_SECTOR = 1 / 30
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Goal:
    tol: float | None
    max_bond: int
    #: A time on the monotonic clock.
    deadline: float = math.inf


class Reading(NamedTuple):
    """What one run gives at one β."""

    cooled: thermal.Cooled
    means: Floats
    variances: Floats
    log_partition: float


class Answer(NamedTuple):
    """`errors` and `limits` are those of the operators, and then of the fluctuations."""

    reading: Reading
    level: int
    errors: Floats
    limits: Floats
    log_partition_error: float

    @property
    def missed(self) -> bool:
        return bool((self.errors > self.limits).any())


@dataclass(frozen=True, eq=False)
class Refiner:
    """K and the operators, as arrays over the ensemble's strings."""

    ensemble: Ensemble
    generator: Floats
    operators: Floats
    goal: Goal
    report: Report

    def answers(self, betas: Floats) -> Iterator[tuple[int, Answer]]:
        """Ever better answers, each with its position among the β, which rise.

        Raises `OutOfReach` only while some β has no answer.
        """
        # Where the largest bond binds, only a smaller one shows what it costs.
        rough = self._readings(betas, thermal.Fineness(0, self.goal.max_bond // 2))
        fine = self._readings(betas, thermal.Fineness(1, self.goal.max_bond))
        open_: dict[int, Answer] = {}
        for n, pair in enumerate(zip(rough, fine, strict=True)):
            yield n, (answer := self._compare(betas[n], *pair, level=1))
            if self._worth_refining(answer):
                open_[n] = answer
        for level in range(2, _FINEST_LEVEL + 1):
            earlier, open_ = open_, {}
            finer = self._readings(betas[list(earlier)], thermal.Fineness(level, self.goal.max_bond))
            try:
                for (n, before), reading in zip(earlier.items(), finer, strict=False):
                    answer = self._compare(betas[n], before.reading, reading, level)
                    if reading.cooled.root.capped:
                        answer = self._held_back(answer, before)
                    elif self.ensemble.sector is not None:
                        answer = self._held_back(answer, before, _LEAST_SHARE_IN_A_SECTOR)
                    yield n, answer
                    if self._worth_refining(answer):
                        open_[n] = answer
            except OutOfReach:
                return

    def _readings(self, betas: Floats, fineness: thermal.Fineness) -> Iterator[Reading]:
        ensemble, label = self.ensemble, f"Cooling at cutoff {fineness.cutoff:.0e}"

        def watch(beta: float, forecast: float) -> None:
            self.report(Stage(label, round(100 * beta / betas[-1]), 100))
            if time.monotonic() > self.goal.deadline:
                raise OutOfReach("The time is up.")
            # The roughest run is of no use without the next.
            if forecast * (1 if fineness.level else _COLD_WORK_GROWTH) > _MAX_WORK_PER_QUBIT * ensemble.sites:
                raise OutOfReach(
                    f"Purification down to beta = {betas[-1]:g} is out of reach: the bonds at beta = "
                    f"{beta:.2g} already promise over {ensemble.sites} minutes. Lower beta or max_bond, or "
                    "sample with qm.qmetts, whose states have far smaller bonds."
                )

        for beta, cooled in zip(betas, ensemble.cool(self.generator, betas, fineness, watch), strict=True):
            means = thermal.expectations(cooled.root, ensemble.strings)
            variances = [
                thermal.variance(
                    cooled.root, ensemble.terms(self.operators[row]), self.operators[row, 1:] @ means[1:]
                )
                for row, _ in ensemble.fluctuations
            ]
            log_partition = 2 * cooled.root.log_norm - beta * self.generator[0]
            yield Reading(cooled, means, np.array(variances), log_partition)

    def _compare(self, beta: float, rough: Reading, fine: Reading, level: int) -> Answer:
        changes = fine.means - rough.means
        # One string's difference can vanish by chance too, so it counts as at least the typical one.
        spreads = np.maximum(abs(changes), np.sqrt(np.mean(changes**2)))[1:] * _UNCANCELLED_SHARE
        share = 1.0 if fine.cooled.root.capped else _ERROR_SHARE
        unseen = _UNSEEN_ERROR * math.sqrt(fine.cooled.truncation.cutoff)

        def error(change: float, coefficients: Floats, norm: int) -> float:
            least = np.linalg.norm(coefficients[1:] * spreads, norm) if len(spreads) else 0.0
            floor = unseen * np.linalg.norm(coefficients[1:]) + _ROUNDING * abs(coefficients).sum()
            return float(max(share * abs(change), share * least, floor))

        generator, *sizes = self._uncancelled
        errors = [error(row @ changes, size, 1) for row, size in zip(self.operators, sizes, strict=True)]
        limits = _DEFAULT_TOLERANCE * abs(self._uncancelled[1:]).sum(1)
        for (row, power), variance, before in zip(
            self.ensemble.fluctuations, fine.variances, rough.variances, strict=True
        ):
            # A variance moves by about the spread of A times what its mean does. No spread counts as under T.
            sensitivity = beta ** (power - 1) * max(1.0, beta * math.sqrt(variance))
            errors.append(error(beta**power * (variance - before), sensitivity * sizes[row], 2))
            limits = np.append(limits, _DEFAULT_TOLERANCE * self.ensemble.sites)
        if self.goal.tol is not None:
            limits[:] = self.goal.tol
        limits[[row for row, _ in self.ensemble.fluctuations]] = math.inf
        log_error = error(fine.log_partition - rough.log_partition, beta * generator, 2)
        return Answer(fine, level, np.array(errors), limits, log_error + _ROUNDING * self.ensemble.sites)

    @cached_property
    def _uncancelled(self) -> Floats:
        """K, and then the operators."""
        return np.array(
            [self.ensemble.uncancelled(row, self.generator) for row in (self.generator, *self.operators)]
        )

    @staticmethod
    def _held_back(answer: Answer, before: Answer, share: float = 1.0) -> Answer:
        """No less than a share of the earlier error. A run that `max_bond` cuts may be no better at all."""
        return answer._replace(
            errors=np.maximum(answer.errors, share * before.errors),
            log_partition_error=max(answer.log_partition_error, share * before.log_partition_error),
        )

    def _worth_refining(self, answer: Answer) -> bool:
        cooled, sites = answer.reading.cooled, self.ensemble.sites
        seconds = _WORK_GROWTH * cooled.work * _SECONDS_PER_WORK
        if not cooled.work or cooled.root.capped or time.monotonic() + seconds > self.goal.deadline:
            return False
        cheap = cooled.work < max(_CHEAP_WORK, _CHEAP_WORK_PER_QUBIT * sites)
        return answer.missed or (self.goal.tol is None and cheap and answer.level < _POLISHED_LEVEL)
