"""The file that keeps every job and shot of a run."""

from ._checkpoint import Checkpoint, open_checkpoint

__all__ = ["Checkpoint", "open_checkpoint"]
