"""From a device, or its name, to the back end that runs it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import pennylane as qml

from ..ite import digest
from ._backend import Backend, BraketCloud, BraketLocal, IonQ, PennyLaneSimulator, QiskitAer, QiskitRuntime
from ._limits import DeviceLimits

BUILT_IN = "lightning.qubit"
_SECRET = re.compile("key|token|secret|password|session|credential", re.IGNORECASE)
_EXTRAS = {"qiskit": "ibm", "ionq": "ionq", "braket": "braket"}
# By class name, since the plugins are optional and slow to import.
_BY_CLASS: dict[str, type[Backend]] = {
    "QiskitDeviceLegacy": QiskitAer,
    "QiskitDevice": QiskitRuntime,
    "IonQDevice": IonQ,
    "BraketAwsQubitDevice": BraketCloud,
    "BraketQubitDevice": BraketLocal,
    **dict.fromkeys(("LightningBase", "DefaultQubit", "DefaultMixed", "ReferenceQubit"), PennyLaneSimulator),
}
_BY_NAME: dict[str, type[Backend]] = {
    "qiskit.aer": QiskitAer,
    "ionq.simulator": IonQ,
    "ionq.qpu": IonQ,
    "braket.aws.qubit": BraketCloud,
}


def limits_of(device: Any) -> DeviceLimits:
    """Without making the device, since that alone can contact a service."""
    return (
        _BY_NAME.get(device, Backend).plugin_limits if isinstance(device, str) else backend_of(device).limits
    )


def backend_of(device: Any) -> Backend:
    lineage = type(getattr(device, "target_device", device)).__mro__
    return next((_BY_CLASS[cls.__name__] for cls in lineage if cls.__name__ in _BY_CLASS), Backend)(device)


def open_device(name: str, options: Mapping[str, Any], width: int) -> Any:
    defaults = {"wires": width, **_BY_NAME.get(name, Backend).default_options}
    if name == "ionq.qpu":
        defaults["error_mitigation"] = {"debiasing": False}
    if name == "qiskit.remote" and not hasattr(options.get("backend"), "num_qubits"):
        options = {**options, "backend": _ibm_backend(options.get("backend"))}
    try:
        return qml.device(name, **{**defaults, **options})
    except qml.exceptions.DeviceError as error:
        extra = _EXTRAS.get(name.partition(".")[0])
        hint = f" Its plugin comes with the extra: pip install 'qmetts-pl[{extra}]'." if extra else ""
        raise ValueError(f"The device {name!r} cannot be opened: {error}{hint}") from None


def _ibm_backend(name: Any) -> Any:
    """A back end by name, as the command line gives it."""
    if not isinstance(name, str):
        raise ValueError(
            "qiskit.remote needs the device option backend, such as 'ibm_torino' or 'fake_jakarta'."
        )
    try:
        from qiskit_ibm_runtime import QiskitRuntimeService, fake_provider
    except ImportError:
        raise ValueError("qiskit.remote needs the extra: pip install 'qmetts-pl[ibm]'.") from None
    provider = fake_provider.FakeProviderForBackendV2() if name.startswith("fake") else QiskitRuntimeService()
    return provider.backend(name)


def describe_device(device: Any, options: Mapping[str, Any]) -> str:
    """Without making the device, and without its credentials."""
    name = (device or BUILT_IN) if isinstance(device, str | None) else backend_of(device).name
    public = {option: value for option, value in sorted(options.items()) if not _SECRET.search(option)}
    if hasattr(backend := public.get("backend"), "num_qubits"):
        public["backend"] = QiskitRuntime.describe(backend)
    return f"{name} with options {digest(public)}" if public else name
