"""Qiskit's Aer simulator, on its own or behind a fake machine."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import numpy as np

from ...._arrays import Bits
from ...._fingerprint import digest
from ....circuits import Circuit
from ..._backend import Backend, noise_tag
from ...compiling import DeviceLimits
from ._compiling import QiskitTarget, fixed_target

#: Aer seeds shot n of circuit c with seed + 2113 c + n, so longer circuits would share random numbers.
AER_LIMITS = DeviceLimits(max_shots=2048, equal_shots=True)
#: Beyond this many qubits, each noisy shot of a state vector takes minutes, if the vector fits at all.
WIDEST_VECTOR = 24


class QiskitAer(Backend):
    plugin_classes, device_names, extra = ("QiskitDeviceLegacy",), ("qiskit.aer",), "ibm"
    plugin_limits = AER_LIMITS
    resets = True

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        core = self.core
        self.target = QiskitTarget(
            AER_LIMITS, device, core.compile_backend or core.backend, core.transpile_args
        )

    @property
    def name(self) -> str:
        return super().name + noise_tag(noise_of(self.core.backend))

    def noise_witness(self, width: int) -> str | None:
        return witness(super().noise_witness(width), noise_passes(noise_of(self.core.backend)))

    def sample(
        self, circuits: Sequence[tuple[Circuit, int]], wires: Sequence[Hashable], rng: np.random.Generator
    ) -> list[Bits]:
        backend = self.core.backend
        if self.core._is_unitary_backend:
            # It cannot measure, so the plugin samples its matrix.
            return super().sample(circuits, wires, rng)
        compiled = {circuit: self._on_wires(circuit, wires) for circuit in dict(circuits)}
        options = {**self.core.run_args, "memory": True}
        if self.target.chip and (noise := noise_of(backend)):
            options["noise_model"] = noise_on(noise, qubits_of(compiled.values()))
        if any(circuit.resets for circuit in compiled):
            # Each shot then runs alone, so fusing the gates pays even on a few qubits.
            options.setdefault("fusion_threshold", 1)
        rows = {}
        for shots in dict.fromkeys(shots for _, shots in circuits):
            job = [n for n, (_, wanted) in enumerate(circuits) if wanted == shots]
            options.update(shots=shots, seed_simulator=simulator_seed(rng))
            with fixed_target(backend), fitting_method(backend, len(wires)):
                result = backend.run([compiled[circuits[n][0]] for n in job], **options).result()
            for index, n in enumerate(job):
                rows[n] = np.array([list(shot[::-1]) for shot in result.get_memory(index)]).astype(np.uint8)
            self.track([shots] * len(job))
        return [rng.permutation(rows[n]) for n in range(len(circuits))]

    def _on_wires(self, circuit: Circuit, wires: Sequence[Hashable]) -> Any:
        """A noise model names qubits by their places among the device's wires."""
        from qiskit import QuantumCircuit

        program, places = self.target.compile(circuit).content, self.device.wires.indices(list(wires))
        if program.layout or places == list(range(circuit.width)):
            return program
        return QuantumCircuit(len(self.device.wires), program.num_clbits).compose(program, places)


def simulator_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31 - 1))


@contextmanager
def fitting_method(backend: Any, width: int) -> Iterator[None]:
    """Aer's automatic choice never falls on its matrix-product method, which alone can hold many qubits."""
    switches = width > WIDEST_VECTOR and getattr(backend.options, "method", None) == "automatic"
    if switches:
        backend.set_options(method="matrix_product_state")
    try:
        yield
    finally:
        if switches:
            backend.set_options(method="automatic")


def noise_of(backend: Any) -> Any:
    return getattr(getattr(backend, "options", None), "noise_model", None)


def noise_passes(noise: Any) -> list[Any]:
    """What a noise model leaves out when it describes itself, such as the lifetimes that its delays use."""
    passes = getattr(noise, "_custom_noise_passes", ())
    plain = np.ndarray | float | FunctionType
    return [[value for value in vars(each).values() if isinstance(value, plain)] for each in passes]


def witness(*sources: Any) -> str | None:
    return digest(sources) if any(sources) else None


def qubits_of(programs: Iterable[Any]) -> set[int]:
    return {p.find_bit(qubit).index for p in programs for gate in p.data for qubit in gate.qubits}


def noise_on(noise: Any, qubits: Collection[int]) -> Any:
    """A noise model without the errors of other qubits, all of which Aer would copy for every circuit."""

    def kept(errors: dict[tuple[int, ...], Any]) -> dict[tuple[int, ...], Any]:
        return {where: error for where, error in errors.items() if all(q in qubits for q in where)}

    part = copy.copy(noise)
    part._local_quantum_errors = {gate: kept(errors) for gate, errors in noise._local_quantum_errors.items()}
    part._local_readout_errors = kept(noise._local_readout_errors)
    return part


def noise_of_fake(backend: Any, qubits: Collection[int]) -> Any:
    """The noise that a fake machine gives these qubits. That of all its gates takes ten seconds to build."""
    part, properties = copy.copy(backend), backend._props_dict
    gates = [gate for gate in properties["gates"] if all(q in qubits for q in gate["qubits"])]
    part._props_dict = {**properties, "gates": gates}
    return noise_on(part._get_noise_model_from_backend_v2(), qubits)
