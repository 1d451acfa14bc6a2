"""What the noiseless states say of a run: its biases, and the flags that no series can raise."""

from ._diagnostics import Quality, assess, diagnose

__all__ = ["Quality", "assess", "diagnose"]
