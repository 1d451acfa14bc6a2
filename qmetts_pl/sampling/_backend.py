"""The one module that executes circuits, and knows what each plugin really does."""

from __future__ import annotations

import re
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pennylane as qml

from .._arrays import Array
from .._checks import QMETTSWarning
from ..bases import device_wires
from ..ite import digest
from ._limits import DeviceLimits

Operations: TypeAlias = Sequence[qml.operation.Operator]

#: PennyLane records gates in one queue for the whole process, so threads take turns.
PENNYLANE = threading.RLock()


@contextmanager
def _patched(owner: Any, **values: Any) -> Iterator[None]:
    """Change attributes for one call, so that the user's device comes back as it was."""
    before = {name: vars(owner)[name] for name in values if name in vars(owner)}
    vars(owner).update(values)
    try:
        yield
    finally:
        for name in values:
            del vars(owner)[name]
        vars(owner).update(before)


class Backend:
    """A device with no known quirks, and the interface that the others refine."""

    #: The limits that follow from the plugin alone, which a dry run can use without a device.
    plugin_limits: ClassVar[DeviceLimits] = DeviceLimits()
    default_options: ClassVar[dict[str, Any]] = {}
    #: Whether it can give exact expectations.
    analytic = False
    #: Whether it may be asked to load a state.
    simulator = True
    #: Whether the plugin would run a batch as one paid job after another.
    job_per_circuit = False

    def __init__(self, device: Any) -> None:
        self.device = device
        self.core = getattr(device, "target_device", device)
        self.limits = self.plugin_limits

    @property
    def name(self) -> str:
        """What tells this device's shots from another's. It holds no credentials."""
        # qml.add_noise and the like keep their arguments in these attributes.
        noise = [vars(self.device).get(name) for name in ("targs", "tkwargs", "readout_err")]
        return str(getattr(self.core, "short_name", None) or self.device.name) + _noise_tag(*noise)

    def check(self) -> None:
        """Refuse settings that would falsify the chain, and warn of those that may cost."""

    def wires(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        own = self.device.wires is not None and set(labels) <= set(self.device.wires)
        return labels if own else device_wires(self.device, len(labels))

    def sample(
        self, circuits: Sequence[tuple[Operations, int]], wires: Sequence[Hashable], rng: np.random.Generator
    ) -> list[Array]:
        """For each (circuit, shots), the bits of each shot as a row, in random order."""
        tapes = [qml.tape.QuantumScript(*self._tape(ops, wires), shots=shots) for ops, shots in circuits]
        with self._prepared(rng):
            answers = self._execute(tapes)
        rows = [_rows(answer, len(wires)) for answer in answers]
        if not all(map(len, rows)):
            raise RuntimeError(f"The device {self.name} returned no shots for a circuit.")
        # Some plugins return equal outcomes next to each other.
        return [rng.permutation(part) for part in rows]

    def state(self, operations: Operations, wires: Sequence[Hashable]) -> Array:
        return self._execute([qml.tape.QuantumScript([qml.Identity(wires), *operations], [qml.state()])])[0]

    def expectations(self, operations: Operations, products: Sequence[Sequence[Hashable]]) -> Array:
        """Exact expectations of products of Z."""
        wanted = [qml.expval(qml.prod(*(qml.Z([wire]) for wire in wires))) for wires in products if wires]
        found = iter(
            np.atleast_1d(self._execute([qml.tape.QuantumScript(operations, wanted)])[0]) if wanted else ()
        )
        return np.array([next(found) if wires else 1.0 for wires in products], float)

    def _tape(self, operations: Operations, wires: Sequence[Hashable]) -> tuple[Operations, list[Any]]:
        return operations, [qml.sample(wires=wires)]

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        """Reseed the device, so that it neither repeats its shots nor depends on earlier calls."""
        yield

    def _execute(self, tapes: Sequence[Any]) -> Sequence[Any]:
        # A cache would hand equal circuits the same shots.
        return qml.execute(tapes, self.device, diff_method=None, interface=None, cache=False)


def _rows(answer: Any, width: int) -> Array:
    while isinstance(answer, tuple | list) and len(answer) == 1:
        answer = answer[0]
    if isinstance(answer, Mapping):
        answer = np.repeat(
            [list(map(int, bits)) for bits in sorted(answer)], [answer[b] for b in sorted(answer)], 0
        )
    return np.asarray(answer).astype(np.uint8).reshape(-1, width)


class PennyLaneSimulator(Backend):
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
        with _patched(self.core, **{name: value for name, value in fresh.items() if name in vars(self.core)}):
            yield


def _noise_tag(*sources: Any) -> str:
    return f" with noise {digest(sources)}" if any(source is not None for source in sources) else ""


def _qiskit_noise(backend: Any) -> Any:
    return getattr(getattr(backend, "options", None), "noise_model", None)


class QiskitAer(Backend):
    # Aer seeds shot n of circuit c with seed + 2113 c + n, so longer circuits would share random numbers.
    plugin_limits = DeviceLimits(max_shots=2048, equal_shots=True)

    @property
    def name(self) -> str:
        return super().name + _noise_tag(_qiskit_noise(self.core.backend))

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        run_args = {**self.core.run_args, "seed_simulator": _seed(rng)}
        with _patched(self.core, run_args=run_args), _fixed_target(self.core.backend):
            yield


def _fixed_target(backend: Any) -> AbstractContextManager[None]:
    """Aer rebuilds its target over a hundred times per circuit, which takes nine tenths of a run."""
    rebuilds = type(backend).__module__.startswith("qiskit_aer") and hasattr(backend, "_from_backend")
    return _patched(backend, _target=backend.target, _from_backend=True) if rebuilds else nullcontext()


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31 - 1))


class QiskitRuntime(Backend):
    job_per_circuit = True

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        backend = device.backend
        self.local = not any(cls.__name__ == "IBMBackend" for cls in type(backend).__mro__)
        # A fake back end stands for a real machine, and has its coupling map.
        self.simulator = self.local and backend.coupling_map is None
        if hasattr(backend, "configuration"):
            self.limits = DeviceLimits(max_shots=getattr(backend.configuration(), "max_shots", None) or None)

    @property
    def name(self) -> str:
        return f"qiskit.remote on {self.describe(self.device.backend)}"

    @staticmethod
    def describe(backend: Any) -> str:
        # A fake back end is known by its name, and builds its noise model only at the first job.
        return str(backend.name) + _noise_tag(
            None if "fake" in type(backend).__module__ else _qiskit_noise(backend)
        )

    def wires(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        return range(len(super().wires(labels)))

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        options, compiling = dict(self.core._kwargs), self.core._transpile_args
        if self.local or "simulator" in options:
            options["simulator"] = {**options.get("simulator", {}), "seed_simulator": _seed(rng)}
            compiling = {"seed_transpiler": 0, **compiling}
        # The plugin reads the right bits only from wires 0..n-1 in order.
        wires = qml.wires.Wires(range(len(self.device.wires)))
        with (
            _patched(self.core, _kwargs=options, _transpile_args=compiling, _wires=wires),
            _fixed_target(self.device.backend),
        ):
            yield


class IonQ(Backend):
    plugin_limits = DeviceLimits(max_shots=10_000, equal_shots=True)
    default_options: ClassVar[dict[str, Any]] = {"max_retries": 0}

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self.simulator = self.core.target == "simulator"

    @property
    def name(self) -> str:
        noise = f" with noise {self.core.noise_model}" if self.core.noise_model else ""
        return f"ionq.{self.core.target}{noise}"

    def check(self) -> None:
        if self.core.sharpen:
            raise ValueError(
                "sharpen=True keeps only the likeliest outcomes, which biases the chain. Turn it off."
            )
        if self.core.dry_run:
            raise ValueError(
                "With dry_run=True the device returns no shots. qm.estimate_cost is our dry run."
            )
        if self.core.max_retries != 0:
            _warn(
                "If a reply is lost, this IonQ device sends the job again, and each copy is paid. "
                "Set max_retries=0."
            )
        if not self.simulator and (self.core.error_mitigation or {}).get("debiasing") is not False:
            _warn(
                "IonQ's debiasing is on from 500 shots, and alters the shots that the chain needs raw. "
                'Set error_mitigation={"debiasing": False}.'
            )

    def _tape(self, operations: Operations, wires: Sequence[Hashable]) -> tuple[Operations, list[Any]]:
        # The service rejects a circuit without gates.
        return super()._tape(operations or [qml.RZ(0.0, wires=[wires[0]])], wires)

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        import pennylane_ionq.device as plugin

        with (
            _patched(plugin, Job=_patient_job(plugin.Job)),
            _patched(self.core, noise_seed=None, generate_samples=lambda: self._shots(rng)),
        ):
            yield

    def _shots(self, rng: np.random.Generator) -> Array:
        """The service returns a histogram. Rounding it, as the plugin does, would drop rare outcomes."""
        core = self.core
        histogram = core.histograms[core._current_circuit_index]
        outcomes = sorted(histogram, key=int)
        shares = np.array([histogram[outcome] for outcome in outcomes]) / sum(histogram.values())
        counts = np.rint(shares * core.shots).astype(int)
        ideal = self.simulator and core.noise_model in (None, "ideal")
        if ideal or abs(counts - shares * core.shots).max() > 1e-3 + 1e-6 * core.shots:
            counts = rng.multinomial(core.shots, shares)
        return np.repeat(
            [[int(outcome) >> q & 1 for q in range(core.num_wires)] for outcome in outcomes], counts, 0
        )


def _patient_job(job: Any) -> Callable[..., Any]:
    class PatientJob(job):
        """Polls less often as time goes on, outlasts a lost poll, and gives up on a cancelled job."""

        pause = 0.005

        def reload(self) -> None:
            time.sleep(self.pause)
            self.pause = min(1.5 * self.pause, 2.0)
            self.manager.client.max_retries = max(self.manager.client.max_retries, 3)
            super().reload()
            if str(self.status.value).lower() in ("canceled", "cancelled", "deleted"):
                raise RuntimeError(f"The IonQ job {self.id.value} was cancelled.")

    return PatientJob


class BraketLocal(Backend):
    @property
    def name(self) -> str:
        return f"{super().name} on {self.core._device.name}" + _noise_tag(self.core._noise_model)

    def _tape(self, operations: Operations, wires: Sequence[Hashable]) -> tuple[Operations, list[Any]]:
        return operations, [qml.counts(wires=wires)]

    @contextmanager
    def _prepared(self, rng: np.random.Generator) -> Iterator[None]:
        # With free parameters, a program set fails on any circuit that has none.
        with _patched(self.core, _parametrize_differentiable=False):
            yield


class BraketCloud(BraketLocal):
    plugin_limits = DeviceLimits(equal_shots=True)
    default_options: ClassVar[dict[str, Any]] = {"max_retries": 0}

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        properties = self.core._device.properties
        least, most = properties.service.shotsRange
        sets = next((a for a in properties.action.values() if hasattr(a, "maximumExecutables")), None)
        self.simulator = self.core._device.type == "SIMULATOR"
        self.job_per_circuit = sets is None and not self.core.parallel
        self.limits = DeviceLimits(
            min_shots=max(least, 1),
            max_shots=most,
            max_circuits=getattr(sets, "maximumExecutables", None),
            max_batch_shots=getattr(sets, "maximumTotalShots", None),
            equal_shots=not self.job_per_circuit,
        )

    def check(self) -> None:
        if self.core.parallel and self.core._max_retries:
            _warn(
                "This Braket device sends a timed-out task again, and each copy is paid. Set max_retries=0."
            )

    def _execute(self, tapes: Sequence[Any]) -> Sequence[Any]:
        try:
            return super()._execute(tapes)
        except (AttributeError, TypeError) as error:
            # The plugin trips over the missing result, and does not say why.
            if not re.search("NoneType|Failure|Cancellation", str(error)):
                raise
            raise RuntimeError("The Braket task failed, was cancelled or timed out.") from error


def _warn(message: str) -> None:
    warnings.warn(message, QMETTSWarning, stacklevel=6)
