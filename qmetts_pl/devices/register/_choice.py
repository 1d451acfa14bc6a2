"""From a device, or its name, to the back end that runs it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pennylane as qml

from ..._fingerprint import digest
from .. import vendors  # noqa: F401  Registers the back ends.
from .._backend import Backend
from ..compiling import Target

BUILT_IN = "lightning.qubit"
_SECRET = re.compile("key|token|secret|password|session|credential", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class DeviceChoice:
    """A PennyLane device, or a name with its options. None is the built-in simulator.

    Only `open` makes a device, since that alone can contact a service.
    """

    device: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, device: Any, options: Mapping[str, Any] | None) -> DeviceChoice:
        if not isinstance(options, Mapping | None):
            raise TypeError(f"device_options must map option names to values, but is {options!r}.")
        if not isinstance(device, str | None | qml.devices.Device):
            raise TypeError(f"device must be a PennyLane device or its name, but is {device!r}.")
        if isinstance(device, str | None):
            name = (device or BUILT_IN).strip()
            return cls(None if name == BUILT_IN and not options else name, dict(options or {}))
        if options:
            raise ValueError("device_options go with a device's name. This device is already made.")
        return cls(device)

    @property
    def built_in(self) -> bool:
        return self.device is None

    @property
    def name(self) -> str | None:
        """None for a device that is already made."""
        return (self.device or BUILT_IN) if isinstance(self.device, str | None) else None

    @property
    def resets(self) -> bool:
        """Whether the device can read an ancilla in the middle of a circuit, and use it again."""
        return (self._vendor if self.name else _backend_of(self.device)).resets

    def target(self, width: int) -> Target:
        """For a dry run."""
        if self.name is None:
            backend = _backend_of(self.device)
            target, known = backend.target, type(backend) is not Backend
        else:
            target = self._vendor.target_by_name(self.name, self.options, width)
            known = self._vendor is not Backend or self.name.startswith(("lightning.", "default."))
        if not known:
            target.unknowns.add(
                "The limits and jobs of this plugin's devices are unknown. Only limits= is applied."
            )
        return target

    @property
    def description(self) -> str:
        """What tells this choice from another. It holds no credentials."""
        name = self.name or _backend_of(self.device).name
        public = {
            option: self._vendor.describe_option(option, value)
            for option, value in sorted(self.options.items())
            if not _SECRET.search(option)
        }
        return f"{name} with options {digest(public)}" if public else name

    def noise_witness(self, width: int) -> str | None:
        """None for a device that is given by name, whose options are all in its `description`."""
        return _backend_of(self.device).noise_witness(width) if self.name is None else None

    def open(self, width: int) -> Backend:
        if self.name is None:
            return _backend_of(self.device)
        options = {"wires": width, **self._vendor.complete_options(self.name, self.options)}
        try:
            return _backend_of(qml.device(self.name, **options))
        except qml.exceptions.DeviceError as error:
            extra = _extra_for(self.name)
            hint = f" Its plugin comes with the extra: pip install 'qmetts-pl[{extra}]'." if extra else ""
            raise ValueError(f"The device {self.name!r} cannot be opened: {error}{hint}") from None

    @property
    def _vendor(self) -> type[Backend]:
        return Backend.by_device_name.get(self.name or "", Backend)


def _backend_of(device: Any) -> Backend:
    lineage = type(getattr(device, "target_device", device)).__mro__
    known = (Backend.by_plugin_class.get(cls.__name__) for cls in lineage)
    return next(filter(None, known), Backend)(device)


def _extra_for(name: str) -> str | None:
    plugin = name.partition(".")[0] + "."
    return next((v.extra for known, v in Backend.by_device_name.items() if known.startswith(plugin)), None)
