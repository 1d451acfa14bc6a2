"""Circuits in the gates that a machine itself runs, which no vendor's compiler then touches.

Between two-qubit gates, the gates on a qubit multiply to a rotation about an axis in the equator, followed by
one about Z. The first is a pulse. The second commutes with CZ and ZZ and does not show in a measurement, so
it is carried along and never run (McKay et al., Phys. Rev. A 96, 022330 (2017)).
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from ..._arrays import Amplitudes
from ._steps import OPERATIONS, Step, Steps

#: The sets of native gates that we can write, by Braket's names: IonQ's Forte, IQM's and Rigetti's.
_GATE_SETS = ({"gpi", "gpi2", "zz"}, {"prx", "cz"}, {"rx", "rz", "cz"})
#: In radians: far above rounding, and far below what any machine resolves.
_NEGLIGIBLE = 1e-7
_QUARTER = math.pi / 2


def can_write(native_gates: Collection[str]) -> bool:
    return any(gates <= set(native_gates) for gates in _GATE_SETS)


def to_native(steps: Iterable[Step], width: int, native_gates: Collection[str]) -> Steps:
    """Each CNOT or CZ becomes exactly one native two-qubit gate."""
    gates = next(gates for gates in _GATE_SETS if gates <= set(native_gates))
    pending = [np.eye(2, dtype=complex) for _ in range(width)]
    native: list[Step] = []

    def apply(step: Step) -> None:
        (qubit,) = step.qubits
        pending[qubit] = OPERATIONS[step.name].compute_matrix(*step.angles) @ pending[qubit]

    def flush(qubit: int) -> None:
        for angle, axis in _pulses(pending[qubit], any_angle="prx" in gates):
            native.extend(_spelled(qubit, angle, axis, gates))
            pending[qubit] = pending[qubit] @ _pulse(-angle, axis)

    for step in steps:
        if len(step.qubits) == 1:
            apply(step)
            continue
        around = [Step("H", step.qubits[1:])] if step.name == "CNOT" else []
        for turn in around:
            apply(turn)
        for qubit in step.qubits:
            flush(qubit)
        if "cz" in gates:
            native.append(Step("cz", step.qubits))
        else:
            native.append(Step("zz", step.qubits, (_QUARTER,)))
            around = [*(Step("RZ", (qubit,), (-_QUARTER,)) for qubit in step.qubits), *around]
        for turn in around:
            apply(turn)
    for qubit in range(width):
        flush(qubit)
    # A machine measures only the qubits that some gate names.
    for qubit in sorted(set(range(width)).difference(*(step.qubits for step in native))):
        native += _idle(qubit, gates)
    return tuple(native)


def _pulse(angle: float, axis: float) -> Amplitudes:
    """The rotation about the axis in the equator that lies at the angle `axis` from X."""
    cos, sin = math.cos(angle / 2), -1j * math.sin(angle / 2)
    return np.array([[cos, sin * cmath.exp(-1j * axis)], [sin * cmath.exp(1j * axis), cos]])


def _pulses(unitary: Amplitudes, *, any_angle: bool) -> list[tuple[float, float]]:
    """(angle, axis) of the pulses that leave a rotation about Z. Most machines turn by π/2 or π alone."""
    stays, flips = unitary[0]
    angle = 2 * math.atan2(abs(flips), abs(stays))
    if angle < _NEGLIGIBLE:
        return []
    axis = cmath.phase(stays) - cmath.phase(flips) - _QUARTER
    if any_angle:
        return [(angle, axis)]
    for fixed in (_QUARTER, math.pi):
        if abs(angle - fixed) < _NEGLIGIBLE:
            return [(fixed, axis)]
    return [(_QUARTER, axis - _QUARTER), (_QUARTER, axis + _QUARTER - angle)]


def _spelled(qubit: int, angle: float, axis: float, gates: Collection[str]) -> Iterator[Step]:
    axis = math.remainder(axis, math.tau)
    if "prx" in gates:
        yield Step("prx", (qubit,), (angle, axis))
    elif "gpi" in gates:
        yield Step("gpi2" if angle == _QUARTER else "gpi", (qubit,), (axis,))
    else:
        yield from (Step(name, (qubit,), (by,)) for name, by in (("rz", -axis), ("rx", angle), ("rz", axis)))


def _idle(qubit: int, gates: Collection[str]) -> list[Step]:
    if "gpi" in gates:
        return [Step("gpi", (qubit,), (0.0,))] * 2
    return [Step("prx", (qubit,), (0.0, 0.0)) if "prx" in gates else Step("rz", (qubit,), (0.0,))]
