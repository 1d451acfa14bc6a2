"""The shots in a task's files on S3.

The SDK would read a program set's files with the default credentials, not with the user's session, and those
of a cancelled set not at all.
"""

from __future__ import annotations

import json
import posixpath
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...._arrays import Bits
from ...jobs import JobFailure, SentCircuit


def read_results(
    read: Callable[[str], str], key: str, circuits: Sequence[SentCircuit], failure: JobFailure
) -> list[Bits | JobFailure]:
    """`read` gives the text of a file, or raises FileNotFoundError. `failure` stands for such a file."""

    def opened(entry: Any, parent: str) -> tuple[Mapping[str, Any], str]:
        """An entry stands in its parent's file, or names a file beside it."""
        if not isinstance(entry, str):
            return entry, parent
        path = posixpath.join(posixpath.dirname(parent), entry)
        return json.loads(read(path)), path

    def rows(entry: Any, circuit: SentCircuit) -> Bits | JobFailure:
        try:
            program, path = opened(entry, key)
            return _rows(opened(program["executableResults"][0], path)[0], circuit)
        except FileNotFoundError:
            return failure

    whole = json.loads(read(key))
    if "programResults" not in whole:
        return [_rows(whole, *circuits)]
    return [rows(entry, circuit) for entry, circuit in zip(whole["programResults"], circuits, strict=True)]


def _rows(result: Mapping[str, Any], circuit: SentCircuit) -> Bits | JobFailure:
    if result.get("measurements"):
        rows = np.array(result["measurements"], np.uint8)
    elif shares := result.get("measurementProbabilities"):
        shots = (result.get("taskMetadata") or {}).get("shots") or circuit.shots
        counts = np.rint(np.array(list(shares.values())) * shots).astype(int)
        rows = np.repeat(np.array([list(bits) for bits in shares]).astype(np.uint8), counts, 0)
    elif reason := (result.get("failureMetadata") or {}).get("failureReason"):
        return JobFailure(f"had a circuit that failed: {reason}")
    else:
        return JobFailure("had a circuit that was cancelled.")
    return rows[:, [result["measuredQubits"].index(qubit) for qubit in circuit.qubits]]
