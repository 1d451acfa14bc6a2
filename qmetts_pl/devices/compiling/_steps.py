"""A circuit as a flat list of elementary gates, which each vendor spells in its own way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import networkx as nx
import pennylane as qml

from ...circuits import Circuit, Load, Reset, Rotations, elementary, lower
from ...stabilizer import Gate


class Step(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    #: In radians.
    angles: tuple[float, ...] = ()


Steps: TypeAlias = tuple[Step, ...]
#: The steps that `steps_of` gives, beside "Reset" for a device that can do it.
OPERATIONS = {name: getattr(qml, name) for name in ("H", "S", "X", "Z", "CNOT", "CZ", "RX", "RY", "RZ")}


def steps_of(circuit: Circuit) -> Steps:
    steps = []
    for instruction in elementary(circuit):
        if isinstance(instruction, Gate):
            steps.append(Step(instruction.name, instruction.qubits))
        elif isinstance(instruction, Load):
            steps += decomposed(lower([instruction], range(circuit.width)))
        elif isinstance(instruction, Reset):
            steps.append(Step("Reset", (instruction.qubit,)))
        elif isinstance(instruction, Rotations):
            for string, angle in instruction.turns():
                ((qubit, letter),) = string.letters()
                steps.append(Step(f"R{letter}", (qubit,), (float(angle),)))
    return tuple(steps)


def decomposed(operations: Iterable[Any]) -> Steps:
    """PennyLane's operations on the wires 0, 1, ... as steps."""
    names = {operation: name for name, operation in OPERATIONS.items()}
    (tape,), _ = qml.devices.preprocess.decompose(
        qml.tape.QuantumScript(operations),
        lambda gate: type(gate) in names or isinstance(gate, qml.GlobalPhase),
        skip_initial_state_prep=False,
        name="a machine's elementary gates",
    )
    return tuple(
        Step(names[type(gate)], tuple(gate.wires), tuple(map(float, gate.parameters)))
        for gate in tape.operations
        if type(gate) in names
    )


def pairs_of(steps: Iterable[Step]) -> tuple[tuple[int, ...], ...]:
    """The qubits of each two-qubit gate."""
    return tuple(step.qubits for step in steps if len(step.qubits) == 2)


def without_cz(steps: Iterable[Step]) -> Iterator[Step]:
    for step in steps:
        if step.name == "CZ":
            turn = Step("H", step.qubits[1:])
            yield from (turn, Step("CNOT", step.qubits), turn)
        else:
            yield step


def bridged(steps: Iterable[Step], couplings: nx.Graph) -> Iterator[Step]:
    """The same circuit, with two-qubit gates only between coupled qubits.

    A CNOT over a distance d > 1 becomes 4(d - 1) CNOTs along the path (Shende, Bullock and Markov, IEEE
    Trans. CAD 25, 1000 (2006)). SWAPs would take fewer, but would move qubits off the readouts that were
    calibrated for them. And this way a gate that stands s times also has its added gates s times.
    """
    for step in steps:
        if len(step.qubits) == 1 or couplings.has_edge(*step.qubits):
            yield step
        elif step.name == "CZ":
            yield from bridged(without_cz([step]), couplings)
        else:
            links = list(pairwise(nx.shortest_path(couplings, *step.qubits)))
            # The first sweep adds all qubits of the path to the last, and the second takes all but one away.
            for sweep in (links, links[1:]):
                yield from (Step("CNOT", link) for link in (*sweep, *reversed(sweep[:-1])))
