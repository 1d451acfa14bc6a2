"""The paper's own circuits for the open chain."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from pennylane.wires import Wires

from ..stabilizer import Gate, invert
from ._templates import CliffordTemplate


class _ChainBasis(CliffordTemplate):
    def __init__(self, wires: Iterable[Hashable]) -> None:
        if len(Wires(wires)) < 3 or len(Wires(wires)) % 2 == 0:
            raise ValueError(
                f"An open chain has 2L - 1 wires with L >= 2, but got {len(Wires(wires))} wires."
            )
        super().__init__(wires=wires)


class ChainZBasis(_ChainBasis):
    """The paper's physical Z basis for the open chain: a Hadamard on each link.

    Args:
        wires: Site 1, its link, site 2, and so on.

    Examples:
        >>> qm.ChainZBasis(qm.z2_chain(2).wires).decomposition()
        [H('x1')]
    """

    @classmethod
    def _gates(cls, qubits: int, **_: Any) -> list[Gate]:
        return [Gate("H", (link,)) for link in range(1, qubits, 2)]


class ChainXBasis(_ChainBasis):
    """The paper's physical X basis for the open chain, with the misprint in V corrected.

    It has the same states as `PhysicalXBasis`, at twice the CNOTs.

    Args:
        wires: Site 1, its link, site 2, and so on.

    Examples:
        >>> qm.ChainXBasis(qm.z2_chain(4).wires).two_qubit_gates
        10
    """

    @classmethod
    def _gates(cls, qubits: int, **_: Any) -> list[Gate]:
        links = range(1, qubits, 2)
        v = [Gate("H", (link - 1,)) for link in links]
        # The paper stops this product one link early, which breaks the last Gauss law.
        v += [Gate("CNOT", (link - 1, link)) for link in links]
        v += [Gate("CNOT", (link + 1, link)) for link in links[:-1]]
        on_links = ChainZBasis._gates(qubits)
        return [*v, *on_links, Gate("H", (qubits - 1,)), *invert(v), *on_links]
