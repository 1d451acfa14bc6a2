"""IBM's machines, and fake ones, through the runtime's Sampler: one job for each submission."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from typing import Any

import numpy as np
import pennylane as qml

from ...._arrays import Bits
from ..._backend import noise_tag, patched
from ...compiling import DeviceLimits, Program, Target
from ...jobs import NO_ANSWER, JobFailure, SentCircuit, Service
from ._aer import (
    AER_LIMITS,
    fitting_method,
    noise_of,
    noise_of_fake,
    noise_on,
    noise_passes,
    qubits_of,
    simulator_seed,
    witness,
)
from ._compiling import QiskitTarget, fixed_target
from ._idling import decaying_simulator
from ._options import decouple, twirl
from ._trajectories import Trajectories

#: IBM allows a job five million two-qubit gates. We count all gates, which also bounds a job's upload.
_LIMITS = DeviceLimits(max_batch_gates=5_000_000, equal_shots=True)
#: Up to this many qubits, Aer applies a fake machine's noise model in good time.
_WIDEST_NOISE_MODEL = 10


class QiskitRuntime(Service):
    plugin_classes, device_names, extra = ("QiskitDevice",), ("qiskit.remote",), "ibm"
    job_noun = "IBM job"
    resets = True

    @classmethod
    def complete_options(cls, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        backend = options.get("backend")
        return {**options, "backend": backend if hasattr(backend, "num_qubits") else _ibm_backend(backend)}

    @classmethod
    def target_by_name(cls, name: str, options: Mapping[str, Any], width: int) -> Target:
        backend = options.get("backend")
        if hasattr(backend, "num_qubits") or _is_fake(backend):
            return cls(qml.device(name, **{"wires": width, **cls.complete_options(name, options)})).target
        target = Target(_LIMITS)
        target.queues = target.decays = True
        target.unknowns.add(
            "The machine's own limits and routing are unknown, since it is given by name. Routing may add "
            "two-qubit gates. Pass the device itself, or a fake back end, for its real cost."
        )
        return target

    @classmethod
    def describe_option(cls, name: str, value: Any) -> Any:
        return _describe(value) if name == "backend" and hasattr(value, "num_qubits") else value

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        backend = device.backend
        self._local = not any(cls.__name__ == "IBMBackend" for cls in type(backend).__mro__)
        # A fake back end stands for a real machine, and has its coupling map.
        self.simulator = self._local and backend.coupling_map is None
        self._service: Any = device.service or getattr(backend, "service", None)
        self.keeps_jobs = self._service is not None
        self._sent: dict[str, Any] = {}
        self._simulated: dict[str, list[Bits]] = {}
        reported = backend.configuration() if hasattr(backend, "configuration") else None
        bounds = [getattr(reported, "max_shots", None), AER_LIMITS.max_shots if self._local else None]
        limits = replace(_LIMITS, max_shots=min(filter(None, bounds), default=None))
        self.target = QiskitTarget(limits, device, device.compile_backend, device._transpile_args)
        self.target.queues = self.target.decays = not self.simulator

    @property
    def name(self) -> str:
        return f"qiskit.remote on {_describe(self.device.backend)}"

    def noise_witness(self, width: int) -> str | None:
        """A live machine's calibration changes every day, and is no part of it."""
        if not self._local:
            return super().noise_witness(width)
        backend, simulator = self.device.backend, self.device._kwargs.get("simulator")
        given = simulator.get("noise_model") if isinstance(simulator, Mapping) else None
        gates = {} if self.simulator else backend.target
        errors = [
            (name, qubits, gate.error)
            for name in sorted(gates)
            for qubits, gate in gates[name].items()
            if gate and gate.error
        ]
        # A fake back end builds its own noise model only at its first job.
        own = None if "fake" in type(backend).__module__ else noise_of(backend)
        return witness(super().noise_witness(width), given, str(errors or ""), noise_passes(given or own))

    def send(self, programs: Sequence[Program], shots: int, token: str, rng: np.random.Generator) -> str:
        from qiskit_ibm_runtime import SamplerV2

        device, circuits = self.device, [program.content for program in programs]
        sampler = SamplerV2(mode=device.session or device.backend)
        options = sampler.options
        options.update(**device._kwargs)
        if self._is_fake(options) and len(programs[0].qubits) > _WIDEST_NOISE_MODEL:
            self._simulated[token] = self._trajectories(programs, shots, rng)
            return token
        options.environment.job_tags = [*(options.environment.job_tags or ()), token]
        twirl(options.twirling, protected=programs[0].protected, shots=shots)
        if not self.simulator:
            decouple(options.dynamical_decoupling, programs)
        if self._local or "simulator" in device._kwargs:
            options.simulator.seed_simulator = simulator_seed(rng)
        with self._simulating(options, programs) if self._local else nullcontext():
            job = sampler.run(circuits, shots=shots)
        self._sent[job_id := str(job.job_id())] = job
        return job_id

    def find(self, token: str) -> str | None:
        jobs = self._service.jobs(job_tags=[token], limit=1) if self._service else []
        return str(jobs[0].job_id()) if jobs else None

    def fetch(self, job: str, circuits: Sequence[SentCircuit], rng: np.random.Generator) -> list[Bits]:
        from qiskit_ibm_runtime import exceptions

        if job in self._simulated:
            return self._simulated.pop(job)
        handle = self._sent.pop(job, None) or self.patiently(partial(self._service.job, job))
        try:
            results = self.patiently(handle.result)
        except (exceptions.RuntimeJobFailureError, exceptions.RuntimeJobMaxTimeoutError) as error:
            reason = error.message.removeprefix("Unable to retrieve job result. ")
            raise JobFailure(f"failed: {reason}") from error
        except exceptions.RuntimeInvalidStateError as error:
            raise JobFailure("was cancelled.") from error
        if results is None:
            raise JobFailure("has no results. Those of a private job can be fetched only once.")
        return [result.join_data().to_bool_array(order="little").astype(np.uint8) for result in results]

    def http_status(self, error: BaseException) -> int | None:
        from qiskit_ibm_runtime.api.exceptions import RequestsApiError
        from qiskit_ibm_runtime.exceptions import IBMRuntimeError, RuntimeJobNotFound

        if isinstance(error, RuntimeJobNotFound):
            return HTTPStatus.NOT_FOUND
        if isinstance(error, RequestsApiError):
            # The SDK drops the status of a 503.
            return error.status_code if error.status_code > 0 else NO_ANSWER
        if isinstance(error, IBMRuntimeError) and error.__context__:
            return self.http_status(error.__context__)
        broken = isinstance(error, ConnectionError | TimeoutError) or type(error).__module__.startswith(
            "requests"
        )
        return NO_ANSWER if broken else None

    def _is_fake(self, options: Any) -> bool:
        """Whether the noise is to be that of a machine's stored calibration."""
        calibrated = self.target.chip and getattr(self.device.backend, "_props_dict", None)
        return bool(self._local and calibrated and not options.simulator.noise_model)

    def _trajectories(self, programs: Sequence[Program], shots: int, rng: np.random.Generator) -> list[Bits]:
        machine = Trajectories(self.device.backend)
        rows = {
            program: iter(np.split(machine.sample(program.content, copies * shots, rng), copies))
            for program, copies in Counter(programs).items()
        }
        return [next(rows[program]) for program in programs]

    @contextmanager
    def _simulating(self, options: Any, programs: Sequence[Program]) -> Iterator[None]:
        """Give a local simulator only the noise of the qubits in use, and let a fake machine's decay."""
        backend, fresh = self.device.backend, {}
        if self.target.chip and not options.simulator.noise_model:
            qubits = qubits_of(program.content for program in set(programs))
            if self._is_fake(options):
                fresh = {"sim": decaying_simulator(backend.target)}
            if fresh and backend.sim is None:
                options.simulator.noise_model = noise_of_fake(backend, qubits)
            elif noise := noise_of(backend):
                options.simulator.noise_model = noise_on(noise, qubits)
        with (
            patched(backend, **fresh),
            fixed_target(backend),
            fitting_method(backend, len(programs[0].qubits)),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings(
                "ignore", r"Options \{'(twirling|dynamical_decoupling)': .* have no effect"
            )
            yield


def _describe(backend: Any) -> str:
    # A fake back end is known by its name, and builds its noise model only at the first job.
    return str(backend.name) + noise_tag(None if "fake" in type(backend).__module__ else noise_of(backend))


def _is_fake(name: Any) -> bool:
    return isinstance(name, str) and name.startswith("fake")


def _ibm_backend(name: Any) -> Any:
    """A back end by name, as the command line gives it."""
    if not isinstance(name, str):
        raise ValueError(
            "qiskit.remote needs the device option backend, such as 'ibm_kingston' or 'fake_fez'."
        )
    try:
        from qiskit_ibm_runtime import QiskitRuntimeService, fake_provider
    except ImportError:
        raise ValueError("qiskit.remote needs the extra: pip install 'qmetts-pl[ibm]'.") from None
    provider = fake_provider.FakeProviderForBackendV2() if _is_fake(name) else QiskitRuntimeService()
    return provider.backend(name)
