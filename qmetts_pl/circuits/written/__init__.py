"""Circuits that a method writes itself, as PennyLane operations on the model's wires and on ancillas."""

from ._preparation import WrittenCircuit

__all__ = ["WrittenCircuit"]
