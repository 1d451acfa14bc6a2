"""Compiling for a Qiskit back end."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache, cached_property
from itertools import count
from typing import Any

from ....circuits import Circuit, Load
from ..._backend import patched
from ...compiling import Chip, DeviceLimits, Program, Steps, Target, is_transformed, pairs_of, unprotected

_FRACTIONAL = {"rx", "rzz"}


class QiskitTarget(Target):
    """A barrier after each two-qubit gate keeps the transpiler from cancelling it against the next."""

    translates = True

    def __init__(self, limits: DeviceLimits, device: Any, backend: Any, arguments: Mapping[str, Any]) -> None:
        super().__init__(limits, device=device)
        self._backend = backend
        # With a seed, a dry run and a resumed run get the very circuits of the run.
        self._arguments = {"seed_transpiler": 0, **arguments}
        self._layout = self._arguments.pop("initial_layout", None)
        self._transpilers: dict[tuple[int, ...] | None, Any] = {}

    @cached_property
    def chip(self) -> Chip | None:
        if given := self._arguments.get("coupling_map"):
            pairs = [(a, b) for a, b in given]
            return Chip(dict.fromkeys(qubit for pair in pairs for qubit in pair), dict.fromkeys(pairs))
        target = self._backend.target
        if (couplings := target.build_coupling_map()) is None:
            return None

        def error(qubits: tuple[int, ...]) -> float | None:
            names = target.operation_names_for_qargs(qubits) if len(qubits) == 2 else ["measure"]
            reported = (target[name].get(qubits) for name in names if name in target)
            return min((gate.error for gate in reported if gate and gate.error is not None), default=None)

        readouts = {qubit: error((qubit,)) for qubit in couplings.physical_qubits}
        return Chip(readouts, {pair: error(pair) for pair in couplings.get_edges()})

    def compile(self, circuit: Circuit) -> Program:
        """Qiskit loads a state in one step, where elementary gates would take exponentially many."""
        first = circuit.instructions[0] if circuit.instructions else None
        if not isinstance(first, Load) or is_transformed(self._device):
            return super().compile(circuit)
        rest = replace(circuit, instructions=circuit.instructions[1:])
        return self._translate(self._steps(rest), circuit, first)

    def _place(self, width: int) -> tuple[int, ...]:
        if self.placement is None and self._layout is not None:
            self.placement = self._along_the_line(self._layout[:width])
        return super()._place(width)

    def _translate(self, steps: Steps, circuit: Circuit, load: Load | None = None) -> Program:
        from qiskit import QuantumCircuit

        width, protected = circuit.width, circuit.protected
        placed = self._layout is not None or (self.chip and (protected or self.line))
        layout = self._place(width) if placed else None
        steps = self._routed(steps, width) if protected else steps
        program = QuantumCircuit(width, width + circuit.resets)
        if load:
            program.initialize(load.state, list(reversed(load.qubits)), normalize=True)
        readings = count(width)
        for step in steps:
            if step.name == "Reset":
                program.measure(*step.qubits, next(readings))
            getattr(program, "cx" if step.name == "CNOT" else step.name.lower())(*step.angles, *step.qubits)
            if protected and len(step.qubits) == 2:
                program.barrier(*step.qubits)
        program.measure(range(width), range(width))
        program = self._transpiler(layout).run(program)
        if circuit.noise_scale > 1 and self.chip and "rz" in self._backend.target:
            program = _repeat_pulses(program, circuit.noise_scale)
        gates = [
            (gate.name, tuple(program.find_bit(qubit).index for qubit in gate.qubits), gate.clbits)
            for gate in program.data
            if gate.name not in ("barrier", "initialize")
        ]
        pairs = [qubits for _, qubits, _ in gates if len(qubits) == 2]
        read = {
            program.find_bit(bits[0]).index: qubits[0] for name, qubits, bits in gates if name == "measure"
        }
        if protected and len(pairs) < (wanted := len(pairs_of(steps))):
            raise unprotected(f"The transpiler leaves {len(pairs)} of a circuit's {wanted} two-qubit gates")
        if protected and [read[bit] for bit in range(width)] != list(layout or range(width)):
            raise unprotected("The transpiler moves qubits off the readouts that are calibrated")
        return Program(program, len(gates) - width, pairs, tuple(range(width)))

    def _transpiler(self, layout: tuple[int, ...] | None) -> Any:
        """What `qiskit.transpile` would build for every circuit anew."""
        from qiskit.transpiler import generate_preset_pass_manager

        if layout not in self._transpilers:
            known = inspect.signature(generate_preset_pass_manager).parameters
            arguments = {name: value for name, value in self._arguments.items() if name in known}
            with fixed_target(self._backend):
                machine, gates = {"backend": self._backend}, set(self._backend.target.operation_names)
                # A simulator, which has every gate, has U among them.
                if gates & _FRACTIONAL and "sx" in gates and "u" not in gates:
                    machine = {"target": _without_fractional_gates(self._backend.target)}
                self._transpilers[layout] = generate_preset_pass_manager(
                    **machine, initial_layout=layout and list(layout), **arguments
                )
        return self._transpilers[layout]


def _repeat_pulses(program: Any, scale: int) -> Any:
    """Scale the noise of the one-qubit pulses too, which is about a quarter of a short circuit's.

    Between two half turns about Z, which are free, a pulse about X undoes itself.
    """
    from qiskit.circuit import Barrier, CircuitInstruction
    from qiskit.circuit.library import RZGate

    @cache
    def between_pulses(qubits: tuple[Any, ...]) -> list[Any]:
        return [CircuitInstruction(gate, qubits) for gate in (Barrier(1), RZGate(math.pi))]

    repeated = program.copy_empty_like()
    for gate in program.data:
        copies = [*between_pulses(gate.qubits), gate] * (scale - 1) if gate.name in ("sx", "x") else []
        for instruction in (gate, *copies):
            # Qiskit's documented fast path, for instructions that are known to fit.
            repeated._append(instruction)
    return repeated


def _without_fractional_gates(target: Any) -> Any:
    """IBM takes RZZ only within a range of angles, and can twirl neither it nor RX."""
    from qiskit.transpiler import Target as MachineTarget

    kept = MachineTarget(num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties)
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        if name not in _FRACTIONAL and not isinstance(operation, type):
            kept.add_instruction(operation, target[name], name=name)
    return kept


def fixed_target(backend: Any) -> AbstractContextManager[None]:
    """Aer rebuilds its target over a hundred times per circuit, which takes nine tenths of a run."""
    rebuilds = type(backend).__module__.startswith("qiskit_aer") and hasattr(backend, "_from_backend")
    return patched(backend, _target=backend.target, _from_backend=True) if rebuilds else nullcontext()
