"""What every vendor offers: circuits in, bits out."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import permutations
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pennylane as qml

from .._arrays import Bits, Floats
from .._checks import QMETTSWarning
from .._fingerprint import digest
from ..circuits import Circuit, Reset, Rotations, lower
from ..stabilizer import Gate, Pauli
from ..states import LogicalState
from .compiling import DeviceLimits, JobShape, Target, is_transformed, preprocessed, require_kept, unprotected

Operations: TypeAlias = Sequence[qml.operation.Operator]

#: PennyLane records gates in one queue for the whole process, so threads take turns.
PENNYLANE = threading.RLock()


@contextmanager
def patched(owner: Any, **values: Any) -> Iterator[None]:
    """Change attributes for one call, so that the user's device comes back as it was."""
    before = {name: vars(owner)[name] for name in values if name in vars(owner)}
    vars(owner).update(values)
    try:
        yield
    finally:
        for name in values:
            del vars(owner)[name]
        vars(owner).update(before)


def device_wires(device: Any, count: int) -> Sequence[Hashable]:
    """The device's first wires, which stand in for the model's in order."""
    if device.wires is None:
        return range(count)
    if len(device.wires) < count:
        raise ValueError(f"The circuits need {count} wires, but the device has {len(device.wires)}.")
    return device.wires.tolist()[:count]


class Backend:
    """A device with no known quirks. A vendor's subclass refines it, and names the devices that it serves."""

    by_plugin_class: ClassVar[dict[str, type[Backend]]] = {}
    by_device_name: ClassVar[dict[str, type[Backend]]] = {}

    #: The plugin's device classes, by name, since plugins are optional and slow to import.
    plugin_classes: ClassVar[tuple[str, ...]] = ()
    #: The names that `qml.device` knows them by, and our extra that installs them.
    device_names: ClassVar[tuple[str, ...]] = ()
    extra: ClassVar[str | None] = None
    #: The limits that follow from the plugin alone, which a dry run can use without a device.
    plugin_limits: ClassVar[DeviceLimits] = DeviceLimits()
    #: Whether it can give exact expectations.
    analytic = False
    #: Whether it may be asked to load a state.
    simulator = True
    #: Whether it takes a matrix-product state as it is, and not only as a vector.
    loads_matrix_products = False
    #: Whether it can read a qubit in the middle of a circuit, and reset it.
    resets = False

    def __init_subclass__(cls) -> None:
        cls.by_plugin_class.update(dict.fromkeys(vars(cls).get("plugin_classes", ()), cls))
        cls.by_device_name.update(dict.fromkeys(vars(cls).get("device_names", ()), cls))

    def __init__(self, device: Any) -> None:
        self.device = device
        self.core = getattr(device, "target_device", device)
        self.target = Target(self.plugin_limits)

    @classmethod
    def complete_options(cls, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of a device that is given by name, with safe defaults."""
        return dict(options)

    @classmethod
    def target_by_name(cls, name: str, options: Mapping[str, Any], width: int) -> Target:
        """What a dry run can know of a device that is given by name, without contacting any service."""
        return Target(cls.plugin_limits)

    @classmethod
    def describe_option(cls, name: str, value: Any) -> Any:
        """What stands for a device option in a stored file."""
        return value

    @property
    def limits(self) -> DeviceLimits:
        return self.target.limits

    @property
    def job_per_circuit(self) -> bool:
        """Whether each circuit is a paid job."""
        return self.target.shape is JobShape.PER_CIRCUIT

    @property
    def noiseless(self) -> bool:
        """Whether loading a circuit's result is sure to give the same shots as running it."""
        return False

    @property
    def name(self) -> str:
        """What tells this device's shots from another's. It holds no credentials."""
        # qml.add_noise and the like keep their arguments in these attributes.
        noise = [vars(self.device).get(name) for name in ("targs", "tkwargs", "readout_err")]
        return str(getattr(self.core, "short_name", None) or self.device.name) + noise_tag(*noise)

    def noise_witness(self, width: int) -> str | None:
        """A digest of the noise that `name` may miss, found without running anything.

        A transform's noise may hide in any function, so this takes what it makes of every kind of gate.
        """
        if not is_transformed(self.device):
            return None
        wires = range(width) if self.device.wires is None else self.device.wires.tolist()
        noisy = preprocessed(self.device, _every_gate(len(wires)), wires)
        return digest([(op.name, op.wires.tolist(), [np.round(p, 10) for p in op.data]) for op in noisy])

    def check(self) -> None:
        """Refuse settings that would falsify the chain, and warn of those that may cost."""

    def require_protected(self, circuit: Circuit, wires: Sequence[Hashable]) -> None:
        """Refuse a protected circuit unless all its two-qubit gates are seen to come through."""
        if self.target.translates:
            self.target.compile(circuit)
            return
        if type(self) is Backend and type(self.core).__module__.startswith("pennylane_"):
            raise unprotected(f"What the plugin of {self.name} does to repeated gates is unknown")
        # By default the pipeline would refuse a reset, or make two-qubit gates of it.
        unread = tuple(part for part in circuit.instructions if not isinstance(part, Reset))
        operations = preprocessed(self.device, replace(circuit, instructions=unread), wires)
        gates = [gate for gate in operations if not isinstance(gate, qml.operation.Channel)]
        require_kept(circuit, sum(len(gate.wires) == 2 for gate in gates), f"The device {self.name}")

    def track(self, shots: Sequence[int]) -> None:
        """Tell a `qml.Tracker` of a job that did not go through the plugin's own `execute`."""
        if (tracker := self.device.tracker).active:
            for count in shots:
                tracker.update(executions=1, shots=count)
            tracker.update(batches=1, batch_len=len(shots))
            tracker.record()

    def wires(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        own = self.device.wires is not None and set(labels) <= set(self.device.wires)
        return labels if own else device_wires(self.device, len(labels))

    def sample(
        self, circuits: Sequence[tuple[Circuit, int]], wires: Sequence[Hashable], rng: np.random.Generator
    ) -> list[Bits]:
        """For each (circuit, shots), the bits of each shot as a row, in random order."""
        lowered = {circuit: lower(circuit.instructions, wires) for circuit in dict(circuits)}
        if protected := [circuit for circuit in lowered if circuit.protected]:
            self.require_protected(max(protected, key=lambda circuit: len(circuit.instructions)), wires)
        tapes = [
            qml.tape.QuantumScript(*self._tape(lowered[circuit], wires), shots=shots)
            for circuit, shots in circuits
        ]
        with self._prepared(rng):
            rows = self._sample(tapes, len(wires))
        if not all(map(len, rows)):
            raise RuntimeError(f"The device {self.name} returned no shots for a circuit.")
        # Some plugins return equal outcomes next to each other.
        return [rng.permutation(part) for part in rows]

    def state(self, circuit: Circuit, wires: Sequence[Hashable]) -> LogicalState:
        operations = lower(circuit.instructions, wires)
        # A device without wires orders them as they appear. But a load that is not first gets decomposed.
        in_order = self.device.wires is not None or (operations and list(operations[0].wires) == list(wires))
        operations.insert(1 if in_order else 0, qml.Identity(wires))
        return self._execute([qml.tape.QuantumScript(operations, [qml.state()])])[0]

    def expectations(
        self, circuit: Circuit, wires: Sequence[Hashable], products: Sequence[Sequence[int]]
    ) -> Floats:
        """Exact expectations of products of Z, each given by its qubits."""
        operations = lower(circuit.instructions, wires)
        wanted = [qml.expval(qml.prod(*(qml.Z([wires[q]]) for q in qubits))) for qubits in products if qubits]
        found = iter(
            np.atleast_1d(self._execute([qml.tape.QuantumScript(operations, wanted)])[0]) if wanted else ()
        )
        return np.array([next(found) if qubits else 1.0 for qubits in products], float)

    def _sample(self, tapes: Sequence[Any], width: int) -> list[Bits]:
        return [_rows(answer, width) for answer in self._execute(tapes)]

    def _tape(self, operations: Operations, wires: Sequence[Hashable]) -> tuple[Operations, list[Any]]:
        return operations, [qml.sample(wires=wires)]

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        """Reseed the device, so that it neither repeats its shots nor depends on earlier calls."""
        yield

    def _execute(self, tapes: Sequence[Any], **options: Any) -> Sequence[Any]:
        # A cache would hand equal circuits the same shots.
        return qml.execute(tapes, self.device, diff_method=None, interface=None, cache=False, **options)


def _every_gate(width: int) -> Circuit:
    singles = [Gate(name, (q,)) for q in range(width) for name in "HSXZ"]
    pairs = [Gate(name, pair) for pair in permutations(range(width), 2) for name in ("CNOT", "CZ")]
    runs = [range(q, min(q + size, width)) for q in range(width) for size in (1, 2, 3, width)]
    strings = [Pauli.from_letters((q, letter) for q in run) for run in runs for letter in "XYZ"]
    return Circuit(width, (*singles, *pairs, Rotations(strings, np.linspace(-3, 3, len(strings)))))


def _rows(answer: Any, width: int) -> Bits:
    while isinstance(answer, tuple | list) and len(answer) == 1:
        answer = answer[0]
    if isinstance(answer, Mapping):
        answer = np.repeat(
            [list(map(int, bits)) for bits in sorted(answer)], [answer[b] for b in sorted(answer)], 0
        )
    return np.asarray(answer).astype(np.uint8).reshape(-1, width)


def noise_tag(*sources: Any) -> str:
    return f" with noise {digest(sources)}" if any(source is not None for source in sources) else ""


def warn_of_setting(message: str) -> None:
    warnings.warn(message, QMETTSWarning, stacklevel=5)
