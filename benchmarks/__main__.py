"""Run the benchmarks that are named, or all of them, each in a fresh process."""

import platform
import subprocess
import sys
from importlib.metadata import version

import psutil

NAMES = ("speed", "gradient", "bases", "torus", "noise", "size", "matrix_product", "brickwork", "machines")
NAMES += ("idling", "lookahead", "planes", "purification", "canonical")
#: These run only when they are named. The first rewrites files in docs/, and the second takes long.
ON_REQUEST = ("figures", "rehearsal")

if unknown := set(sys.argv[1:]) - {*NAMES, *ON_REQUEST}:
    sys.exit(f"There is no benchmark {unknown.pop()!r}. There are {', '.join(NAMES + ON_REQUEST)}.")
memory = psutil.virtual_memory().total / 2**30
print(
    f"{platform.machine()}, {psutil.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}"
)
print(
    ", ".join(f"{name} {version(name)}" for name in ("pennylane", "pennylane-lightning", "jax")), flush=True
)
for name in sys.argv[1:] or NAMES:
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
