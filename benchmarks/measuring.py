"""Timing, peak memory and Markdown tables."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any


def once(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """Its result and its processor time."""
    start = time.process_time()
    return work(), time.process_time() - start


def cold_and_warm(work: Callable[[], Any], repeats: int = 5) -> tuple[float, float]:
    """The first call, and the fastest later one, which other load on the machine disturbs least."""
    return once(work), min(once(work) for _ in range(repeats))


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 0.1 else f"{1000 * value:.3g} ms"


def peak_gib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def in_fresh_process(module: str, *arguments: Any) -> Any:
    """What the module prints as JSON, given these arguments. Its peak memory is then its own."""
    command = [sys.executable, "-m", module, json.dumps(arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(columns)
    row(["---"] * len(columns))


def row(cells: Sequence[Any]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
