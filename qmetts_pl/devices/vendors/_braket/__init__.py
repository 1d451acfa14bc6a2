"""Amazon Braket's local simulator and cloud devices."""

from . import _tasks  # noqa: F401  Registers the back ends.
