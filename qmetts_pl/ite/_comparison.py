"""The exact METTS that a run is compared with."""

from __future__ import annotations

from ..models import BasisState
from ..states import LogicalState
from ._method import Traits
from ._task import Task


def exact_metts(task: Task, traits: Traits, state: BasisState) -> LogicalState:
    """The exact METTS of any basis state, in the form that a method with these traits can afford.

    Where they name a frame, a state of the Y basis is one of that frame, which serves a probe as well.
    """
    if traits.matrix_product is None:
        return task.for_basis(state.basis).dense.target(state)
    return task.for_basis("z").matrix_product(traits.matrix_product).evolve(state, check=False).state
