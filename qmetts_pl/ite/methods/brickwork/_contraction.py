"""The overlap of a wall with a matrix-product state, in time linear in the length of the line.

The bricks are gathered into diagonals, each of which takes in fresh qubits at the bottom and hands as many
to the target at the top. Between two diagonals pass one wire for each row and the target's bond. One qubit
runs up a diagonal, so each diagonal factors into a lower and an upper matrix, and a step along the line is
two matrix products. The diagonal s, with time running upwards:

    a ──[ cap ]── b        a, b: the target's bond
          d│               c, d: the rising qubit, into and out of a gate
    w ──[ last ]── p       w, p: the wire from the diagonal before, and that to the next
          c│
    w ──[middle]── p       In layers, the last gate's p goes into the cap too, and the first gate's w is |0⟩.
           │               In stairs, both pass between diagonals like any other wire.
    w ──[first ]── p
           │
          |0⟩
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from jax import lax

from ...._arrays import Amplitudes, Array, Integers, namespace
from ._wall import LAYERS, Wall


@dataclass(frozen=True)
class Grid:
    """Places for bricks, by row and diagonal. The line is padded with idle qubits to fill every diagonal."""

    qubits: int
    stride: int
    height: int

    @property
    def diagonals(self) -> int:
        return -(-(self.qubits + self.height - 1) // self.stride)

    @property
    def size(self) -> int:
        return self.height * self.diagonals

    def places(self, wall: Wall) -> Integers:
        return wall.rows * self.diagonals + (wall.sites + wall.rows) // self.stride

    def caps(self, tensors: Sequence[Amplitudes], bond: int) -> Amplitudes:
        """The target's conjugate as one tensor (left, qubits, right) for the top of each diagonal."""
        padded = np.zeros((self.diagonals * self.stride, bond, 2, bond), np.result_type(*tensors))
        padded[:, 0, 0, 0] = 1
        for position, tensor in enumerate(tensors, self.height - 1):
            padded[position, : len(tensor), :, : tensor.shape[2]] = tensor.conj()
        if self.stride == LAYERS:
            # Two sites make one cap: (left × qubit, bond) × (bond, qubit × right).
            padded = padded[::2].reshape(-1, 2 * bond, bond) @ padded[1::2].reshape(-1, bond, 2 * bond)
        return padded.reshape(self.diagonals, bond, -1, bond)


def overlap(gates: Array, caps: Array) -> Array:
    """⟨target|wall|0...0⟩, for the gates of a `Grid` of at least two rows and its `caps`."""
    xp = namespace(gates, caps)
    count, bond, top_states, _ = caps.shape
    # A gate is [s, d, p, w, c]. Where several wires pass, i gathers those that come in and o those that go
    # out: lower is [s, o, rising qubit, i], and upper is [s, rising qubit, i, o] with the bond in i and o.
    first, *middle, last = gates.reshape(-1, count, 2, 2, 2, 2)
    if top_states == 4:
        lower = first[..., :1, 0].swapaxes(1, 2)
        upper = xp.einsum("sadpb,sdpwc->scwab", caps.reshape(count, bond, 2, 2, bond), last, optimize=True)
    else:
        lower = first[..., 0].swapaxes(1, 2)
        upper = xp.einsum("sadb,sdpwc->scwapb", caps, last, optimize=True)
    upper = upper.reshape(count, 2, 2 * bond, -1)
    split = (len(middle) + bond.bit_length() - 1) // 2
    for gate in middle[:split]:
        lower = xp.einsum("soci,sdpwc->sopdiw", lower, gate, optimize=True)
        lower = lower.reshape(count, 2 * lower.shape[1], 2, -1)
    for gate in middle[split:][::-1]:
        upper = xp.einsum("sdio,sdpwc->scwipo", upper, gate, optimize=True)
        upper = upper.reshape(count, 2, 2 * upper.shape[3], -1)
    shape = lower.shape[3], upper.shape[2]
    halves = lower.reshape(count, -1, shape[0]), upper.reshape(count, 2 * shape[1], -1)

    def step(boundary: Array, diagonal: Sequence[Array]) -> Array:
        # The boundary is [lower's i, upper's i]. The first product leaves [lower's o, rising qubit,
        # upper's i], and the second joins the last two of these to upper.
        return ((diagonal[0] @ boundary).reshape(-1, 2 * shape[1]) @ diagonal[1]).reshape(shape)

    start: Array = np.eye(1, shape[0] * shape[1], dtype=gates.dtype).reshape(shape)
    if xp is np:
        diagonals: Iterable[Sequence[Array]] = zip(*halves, strict=True)
        return reduce(step, diagonals, start)[0, 0]
    return lax.scan(lambda boundary, diagonal: (step(boundary, diagonal), None), start, halves)[0][0, 0]
