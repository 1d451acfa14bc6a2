"""Staircases: rows in which each brick waits for its left neighbour, and so can carry a correlation far.

One staircase makes any matrix-product state of bond dimension 2. Each new one goes beneath the others, and
makes the best such state of what they leave undone, as in M. S. Rudolph et al., arXiv:2209.00595. A staircase
that starts as the identity sees only neighbours, and stalls.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.linalg

from ...._arrays import Amplitudes
from ....states import MatrixProductState
from ._wall import Wall


def underpinned(stairs: Wall, target: MatrixProductState, cutoff: float) -> Wall:
    """The stairs after one more, which acts first."""
    inverses = (stairs.late @ stairs.early).conj().swapaxes(1, 2)
    remainder = target.apply(list(zip(stairs.sites.tolist(), inverses, strict=True))[::-1], cutoff)
    *tensors, penultimate, last = remainder.truncated(2).tensors
    # The last gate makes two qubits: penultimate[left, qubit, bond] × last[bond, last qubit].
    gates = [_completed(tensor) for tensor in (*tensors, penultimate @ last[:, :, 0])]
    taller = stairs.heightened(stairs.height + 1)
    return replace(taller, late=np.concatenate([gates, inverses.conj().swapaxes(1, 2)]))


def _completed(tensor: Amplitudes) -> Amplitudes:
    """A gate of determinant 1 that takes |left, 0⟩ to the right-canonical tensor's |qubit, right⟩."""
    known = np.pad(tensor, ((0, 0), (0, 0), (0, 2 - tensor.shape[2]))).reshape(len(tensor), 4).T
    columns = np.concatenate([known, scipy.linalg.null_space(known.conj().T)], axis=1)
    gate = columns[:, [0, 2, 1, 3]]
    gate[:, 3] /= np.linalg.det(gate)
    return gate
