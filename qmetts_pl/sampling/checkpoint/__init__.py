"""The file that keeps every job and shot of a run."""

from ._checkpoint import Checkpoint, open_checkpoint
from ._witness import contradiction, witness_of

__all__ = ["Checkpoint", "contradiction", "open_checkpoint", "witness_of"]
