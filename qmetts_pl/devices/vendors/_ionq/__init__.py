"""IonQ's simulator and machines, through the plugin's client for version 0.4 of their API."""

from . import _jobs  # noqa: F401  Registers the back end.
