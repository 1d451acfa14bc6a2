"""What the noiseless states say of a run: its biases, and the flags that no series can raise."""

from ._diagnostics import diagnose
from ._noise import flag_noise, is_noisy, with_noiseless_values
from ._visits import Quality, Visits, assess

__all__ = ["Quality", "Visits", "assess", "diagnose", "flag_noise", "is_noisy", "with_noiseless_values"]
