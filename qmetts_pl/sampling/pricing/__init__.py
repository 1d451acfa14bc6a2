"""What a run would take, from a rehearsal that touches no device."""

from ._cost import Cost, cost_of, estimate_cost

__all__ = ["Cost", "cost_of", "estimate_cost"]
