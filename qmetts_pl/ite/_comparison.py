"""A method's state beside the exact METTS, without shot noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._arrays import Floats
from ..models import BasisState
from ..stabilizer import Pauli
from ..states import LogicalState, expectations
from ._evolution import Evolution, metts_of
from ._method import Traits
from ._task import Task


@dataclass(frozen=True, eq=False)
class Comparison:
    """Expectations in the state that a method made, and in the exact METTS."""

    fitted: Floats
    exact: Floats


def compare_with_exact(evolution: Evolution, strings: Sequence[Pauli]) -> Comparison:
    """For logical strings. A matrix-product state's finer check stands for the exact METTS."""
    metts = metts_of(evolution)
    target = metts.task.dense.target(evolution.initial) if metts.target is None else metts.target.check
    assert target is not None
    return Comparison(expectations(metts.preparation.state, strings), expectations(target, strings))


def exact_metts(task: Task, traits: Traits, state: BasisState) -> LogicalState:
    """The exact METTS of any basis state, in the form that a method with these traits can afford.

    Where they name a frame, a state of the Y basis is one of that frame, which serves a probe as well.
    """
    if traits.matrix_product is None:
        return task.for_basis(state.basis).dense.target(state)
    return task.for_basis("z").matrix_product(traits.matrix_product).evolve(state, check=False).state
