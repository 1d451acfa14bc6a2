"""Thermal averages of long models by purification, with their errors and derivatives."""

from ._purification import Purification, purification, purification_within, require_purifiable

__all__ = ["Purification", "purification", "purification_within", "require_purifiable"]
