"""What IonQ's simulator and machines take."""

from __future__ import annotations

import math
from typing import Any

from ....circuits import Circuit
from ...compiling import (
    DeviceLimits,
    JobShape,
    Program,
    Step,
    Steps,
    Target,
    pairs_of,
    to_native,
    unprotected,
    without_cz,
)

_LIMITS = DeviceLimits(max_shots=10_000, max_circuits=5000, max_batch_gates=150_000, equal_shots=True)
#: Machines that are retired. Their noise models remain, but their two-qubit gate is not Forte's.
_BEFORE_FORTE = ("aria", "harmony")
_FORTE_GATES = ("gpi", "gpi2", "zz")
#: The simulator takes as many qubits as the machine whose noise it has.
_QUBITS = {"ideal": 29, "forte": 36, "aria": 25, "harmony": 11}


class IonQTarget(Target):
    """Native gates bypass IonQ's compiler, which would cancel repeated ones.

    `machine` is the machine's name, or the simulator's noise model.
    """

    translates = True

    def __init__(self, machine: str | None, *, simulator: bool, native: bool, device: Any = None) -> None:
        shape = JobShape.WHOLE_BATCH if simulator else JobShape.DISTINCT_CIRCUITS
        super().__init__(_LIMITS, shape, device=device)
        self.queues, self._native = True, native
        self._machine = machine or ("ideal" if simulator else "forte-1")
        if not simulator and any(name in self._machine for name in _BEFORE_FORTE):
            raise ValueError(
                f"ionq.qpu needs the device option backend to name a machine in service, such as 'forte-1'. "
                f"{self._machine} is retired{', and is the default' * (self._machine == 'aria-1')}."
            )
        self._qubits = next((qubits for name, qubits in _QUBITS.items() if name in self._machine), math.inf)
        if self._qubits == math.inf:
            self.unknowns.add(
                f"The number of qubits of {self._machine} is unknown. Look it up before you run."
            )

    def _translate(self, steps: Steps, circuit: Circuit) -> Program:
        if circuit.width > self._qubits:
            raise ValueError(
                f"The circuits need {circuit.width} qubits, and IonQ's {self._machine} back end has "
                f"{self._qubits}. Try circuits='tapered', or a smaller model."
            )
        native = circuit.protected or self._native
        if circuit.protected and any(name in self._machine for name in _BEFORE_FORTE):
            raise unprotected(f"Only Forte's native gates are supported, and this is {self._machine}")
        if native:
            steps = to_native(steps, circuit.width, _FORTE_GATES)
        else:
            # The service rejects a circuit without gates.
            steps = tuple(without_cz(steps)) or (Step("RZ", (0,), (0.0,)),)
        content = {"gateset": "native" if native else "qis", "circuit": [_gate(step) for step in steps]}
        return Program(content, len(steps), pairs_of(steps), tuple(range(circuit.width)), steps)


def _gate(step: Step) -> dict[str, Any]:
    """Native gates take turns, and the others radians."""
    gate: dict[str, Any] = {"gate": step.name.lower()}
    if step.name == "zz":
        return {**gate, "targets": list(step.qubits), "angle": step.angles[0] / math.tau}
    if step.name == "CNOT":
        gate["control"] = step.qubits[0]
    gate["target"] = step.qubits[-1]
    if step.name in _FORTE_GATES:
        gate["phase"] = step.angles[0] / math.tau
    elif step.angles:
        gate["rotation"] = step.angles[0]
    return gate
