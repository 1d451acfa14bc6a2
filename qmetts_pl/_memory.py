"""Refuse work that cannot fit, or would not end, before starting it."""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path

import psutil


@cache
def machine_memory() -> int:
    """Bytes of RAM, or the limit of this process's container or batch job if that is lower."""
    limits = [psutil.virtual_memory().total]
    try:
        root = Path("/sys/fs/cgroup")
        group = root / Path("/proc/self/cgroup").read_text().splitlines()[-1].partition("::/")[2]
        files = [folder / "memory.max" for folder in (group, *group.parents)]
        texts = [f.read_text().strip() for f in (*files, root / "memory/memory.limit_in_bytes") if f.exists()]
    except (OSError, IndexError):
        texts = []
    return min(limits + [int(text) for text in texts if text.isdigit()])


class TooMuchWork(ValueError, MemoryError):
    """Also a `MemoryError`, which is what callers of a model that is too large have learnt to catch."""


def require_time(seconds: float, limit: float, work: str, advice: str) -> None:
    """`seconds` is a prediction for one state."""
    if seconds > limit:
        units = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
        unit = next(name for name, length in units.items() if seconds >= 2 * length or length == 1)
        count = float(f"{seconds / units[unit]:.1g}")
        raise TooMuchWork(f"{work} would take about {count:,g} {unit} for each state. {advice}")


def require_memory(needed: int, work: str, advice: str) -> None:
    if needed > machine_memory():
        # The size may be too large for a float.
        size = f"{needed / 2**30:,.1f}" if needed < 2**60 else f"1e{math.log10(needed >> 30):.0f}"
        raise MemoryError(
            f"{work} needs about {size} GiB of memory, and this machine has "
            f"{machine_memory() / 2**30:.1f} GiB. {advice}"
        )
