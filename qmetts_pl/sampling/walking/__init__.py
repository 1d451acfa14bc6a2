"""The Markov chains, and the shots that carry them on."""

from ._replica import Replica
from ._sampler import Sampler

__all__ = ["Replica", "Sampler"]
