"""PennyLane's own simulators."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
import pennylane as qml

from ..._arrays import Bits
from .._backend import Backend, patched


class PennyLaneSimulator(Backend):
    plugin_classes: ClassVar[tuple[str, ...]] = (
        "DefaultMixed",
        "ReferenceQubit",
    )
    analytic = True

    @property
    def noiseless(self) -> bool:
        """Subclasses and transformed devices may add noise, or count what they are given."""
        return type(self.device).__name__ in ("LightningQubit", "DefaultQubit") and type(
            self.device
        ).__module__.startswith("pennylane")

    def check(self) -> None:
        if getattr(self.core, "_mcmc", False):
            raise ValueError(
                "With mcmc=True the device's shots are correlated, which biases the chain. Turn it off."
            )

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        # A JAX key gives the same shots at every call, and Lightning's cached state holds its generator.
        fresh = {"_rng": rng, "_prng_key": None, "_prng_seed": None, "_statevector": None}
        with patched(self.core, **{name: value for name, value in fresh.items() if name in vars(self.core)}):
            yield


class StateVectorSimulator(PennyLaneSimulator):
    """It follows a circuit with resets once for all shots, along the branch where every ancilla reads 0."""

    plugin_classes = ("LightningBase", "DefaultQubit")
    device_names = ("lightning.qubit", "default.qubit")
    resets = True

    def _sample(self, tapes: Sequence[Any], width: int) -> list[Bits]:
        resets = [sum(isinstance(op, qml.ops.MidMeasure) for op in tape.operations) for tape in tapes]
        if not any(resets):
            return super()._sample(tapes, width)
        return [self._with_dropped_shots(tape, width, n) for tape, n in zip(tapes, resets, strict=True)]

    def _with_dropped_shots(self, tape: Any, width: int, resets: int) -> Bits:
        """The device drops the shots that fail a reset. They come back as rows of ones."""
        rows = np.ones((tape.shots.total_shots, width + resets), np.uint8)
        try:
            (answer,) = self._execute([tape], mcm_method="tree-traversal", postselect_mode="hw-like")
        except ValueError as error:
            # PennyLane fails in this way when no shot is left.
            if "at least one array" not in str(error):
                raise
            return rows
        passed = np.reshape(answer, (-1, width))
        rows[: len(passed)] = np.pad(passed, ((0, 0), (0, resets)))
        return rows
