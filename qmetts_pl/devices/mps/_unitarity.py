"""Refusing gates that are not unitary: they would break the canonical form that every result rests on."""

from __future__ import annotations

import math
from typing import Any, NoReturn

import numpy as np
import pennylane as qml
from numpy.typing import NDArray

#: The largest entry of U†U − 1 that counts as rounding. A gate in single precision passes.
_TOLERANCE = 1e-6
#: A gate on more wires is decomposed if it can be, since its matrix grows as 4**wires.
MATRIX_WIRES = 4


def unitary_matrix(operation: Any) -> NDArray:
    matrix = np.asarray(operation.matrix())
    if not _is_unitary(matrix):
        _refuse(operation)
    return matrix


def real_angle(operation: Any) -> float:
    angle = complex(operation.data[0])
    if angle.imag or not math.isfinite(angle.real):
        _refuse(operation)
    return angle.real


def require_unitary_parts(operation: Any) -> None:
    """Check what PennyLane's decompositions take on trust: they make unitary gates of any matrix."""
    if any(map(qml.math.is_abstract, operation.data)):
        return
    if isinstance(operation, qml.ops.Controlled | qml.ops.Adjoint | qml.ops.Pow):
        require_unitary_parts(operation.base)
    elif isinstance(operation, qml.DiagonalQubitUnitary):
        (diagonal,) = qml.math.unwrap(operation.data)
        if not np.allclose(np.abs(diagonal), 1, rtol=0, atol=_TOLERANCE):
            _refuse(operation)
    elif operation.has_matrix and (
        len(operation.wires) <= MATRIX_WIRES or isinstance(operation, qml.QubitUnitary)
    ):
        (matrix,) = qml.math.unwrap([operation.matrix()])
        if not _is_unitary(np.asarray(matrix)):
            _refuse(operation)


def _is_unitary(matrix: NDArray) -> bool:
    return bool(abs(matrix.conj().mT @ matrix - np.eye(matrix.shape[-1])).max() <= _TOLERANCE)


def _refuse(operation: Any) -> NoReturn:
    raise qml.exceptions.DeviceError(
        f"{operation.name} on the wires {operation.wires.tolist()} is not unitary, and is not supported on "
        "qmetts.mps. For imaginary time, use qmetts_pl.evolve and apply its operations."
    )
