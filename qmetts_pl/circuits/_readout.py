"""How one circuit's bits become the values of commuting strings, and a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bits, Floats
from ..bases import basis_change, logical_change
from ..models import Gauge, Theory
from ..stabilizer import Gate, Pauli, anticommuting, bits, conjugate, null_space, synthesize
from ._checks import Check, Condition, Outcomes, Parities, Verdict
from ._circuit import Instruction, Rotations


@dataclass(frozen=True, eq=False)
class Decoder:
    """The strings to take from measured bits, and the checks that a shot must pass."""

    strings: Parities
    checks: tuple[Check, ...] = ()
    #: Readout noise to add first: `flips[b, q]` is the chance that qubit q's bit b turns into the other.
    flips: Floats | None = None

    def decode(self, rows: Bits, rng: np.random.Generator) -> Outcomes:
        """Bits beyond those of the strings' qubits are readings of ancillas, which must all be 0."""
        rows, own = rows.astype(np.uint8), len(self.strings.qubits)
        if (flips := self.flips) is not None:
            if resets := rows.shape[1] - flips.shape[1]:
                flips = np.hstack([flips, np.repeat(flips[:, own:].mean(1, keepdims=True), resets, 1)])
            rows = rows ^ (rng.random(rows.shape) < np.where(rows, flips[1], flips[0]))
        rows, ancillas = rows[:, :own], rows[:, own:]
        verdicts = np.zeros(len(rows), np.uint8)
        for check in sorted(self.checks, key=lambda check: check.verdict, reverse=True):
            verdicts[check.fails(rows)] = check.verdict
        verdicts[ancillas.any(axis=1)] = Verdict.ANCILLA
        return Outcomes(self.strings.of(rows), verdicts)


@dataclass(frozen=True, eq=False)
class Readout:
    """What follows a state's preparation: `rotations` and `gates`, a measurement, and its decoding."""

    gates: tuple[Gate, ...]
    decoder: Decoder
    #: The strings that are read, on the register's qubits.
    strings: tuple[Pauli, ...]
    #: What a shot must obey to be kept, on the register's qubits.
    conditions: tuple[Condition, ...] = ()
    #: An evolution in real time, on the register's qubits.
    rotations: tuple[Rotations, ...] = ()
    #: With mitigation, how often each two-qubit gate of the whole circuit is to run.
    noise_scale: int | None = None

    @property
    def width(self) -> int:
        return len(self.strings)

    @property
    def instructions(self) -> tuple[Instruction, ...]:
        return (*self.rotations, *self.gates)

    @classmethod
    def of(
        cls, gates: Sequence[Gate], strings: Sequence[Pauli], conditions: Sequence[Condition], qubits: int
    ) -> Readout:
        gates = _without_classical_tail(gates)
        checks = [
            Check(c.verdict, _parities(c.strings, gates, qubits), c.weights, c.total) for c in conditions
        ]
        decoder = Decoder(_parities(strings, gates, qubits), tuple(checks))
        return cls(tuple(gates), decoder, tuple(strings), tuple(conditions))

    def scaled(self, noise_scale: int, flips: Floats | None = None) -> Readout:
        return replace(self, decoder=replace(self.decoder, flips=flips), noise_scale=noise_scale)


def _parities(strings: Sequence[Pauli], gates: Sequence[Gate], qubits: int) -> Parities:
    images = conjugate(strings, gates, qubits)
    columns = np.zeros((qubits, len(images)), np.uint8)
    for column, image in enumerate(images):
        assert not image.x, "the gates must diagonalize what they read"
        columns[list(bits(image.z)), column] = 1
    return Parities(columns, np.array([image.negative for image in images], np.uint8))


def _without_classical_tail(gates: Sequence[Gate]) -> list[Gate]:
    """Gates that no Hadamard follows only permute outcomes, which `decode` does without noise."""
    kept: list[Gate] = []
    needed: set[int] = set()
    for gate in reversed(gates):
        if gate.name == "H" or needed.intersection(gate.qubits):
            kept.append(gate)
            needed.update(gate.qubits)
    return kept[::-1]


def number_condition(theory: Theory, verdict: Verdict) -> Condition | None:
    """That N has the value of the model's sector, if it has one."""
    if theory.sector is None or theory.number is None:
        return None
    terms = theory.number.terms()
    images = theory.gauge.clifford.to_logical([string for _, string in terms])
    # The strings that are not diagonal cancel on the physical space.
    diagonal = [term for term, image in zip(terms, images, strict=True) if not image.x]
    weights = np.array([weight for weight, _ in diagonal], float)
    return Condition(
        verdict, [string for _, string in diagonal], weights, (weights.sum() - theory.sector.value) / 2
    )


def collapse_readout(gauge: Gauge, basis: str, *, tapered: bool, number: Condition | None = None) -> Readout:
    """Read the logical bits of a physical basis. On a tapered register, qubit q is bit q of the masks."""
    clifford, strings = gauge.clifford, gauge.logical_operators(basis)
    conditions = _conditions(gauge, number if basis == "z" else None, tapered=tapered, laws=True)
    if tapered:
        gates = logical_change(range(gauge.logical_qubits), basis)
        return Readout.of(gates, clifford.to_logical(strings), conditions, gauge.logical_qubits)
    return Readout.of(basis_change(clifford, basis), strings, conditions, clifford.qubits)


def setting_readout(
    gauge: Gauge,
    strings: Sequence[Pauli],
    *,
    tapered: bool,
    postselect: bool,
    rotations: Sequence[Rotations] = (),
    number: Condition | None = None,
) -> Readout:
    """Read commuting gauge-invariant strings after the rotations, with the Gauss laws to post-select.

    The `number` is checked too if it can be read beside the strings, and no rotation may have changed it.
    """
    qubits = gauge.logical_qubits if tapered else len(gauge.wires)
    if number and (rotations or any(anticommuting(number.strings, strings, len(gauge.wires)))):
        number = None
    if tapered:
        strings = gauge.clifford.to_logical(strings)
        rotations = [Rotations(gauge.clifford.to_logical(part.strings), part.angles) for part in rotations]
    conditions = _conditions(gauge, number, tapered=tapered, laws=postselect)
    checked = [string for condition in conditions for string in condition.strings]
    joint = synthesize(_independent([*strings, *checked], qubits), qubits)
    return replace(Readout.of(joint.gates, strings, conditions, qubits), rotations=tuple(rotations))


def tapered_readout(gauge: Gauge, full: Readout) -> Readout:
    """What reads the same from the logical qubits alone, where there is no noise."""
    number = next((each for each in full.conditions if each.verdict != Verdict.GAUSS_LAW), None)
    return setting_readout(
        gauge, full.strings, tapered=True, postselect=False, rotations=full.rotations, number=number
    )


def _conditions(gauge: Gauge, number: Condition | None, *, tapered: bool, laws: bool) -> list[Condition]:
    """On the register's qubits. A tapered register cannot break a Gauss law."""
    if tapered:
        return [number._replace(strings=gauge.clifford.to_logical(number.strings))] if number else []
    gauss = (
        Condition(Verdict.GAUSS_LAW, gauge.laws, np.ones(len(gauge.laws))) if laws and gauge.laws else None
    )
    return [condition for condition in (gauss, number) if condition]


def calibration_readout(qubits: int, bit: int) -> Readout:
    """Sets each fresh qubit to the bit, and gives a 1 where it reads the other.

    Without noise nothing flips, so its strings are identities.
    """
    gates = tuple(Gate("X", (q,)) for q in range(qubits) if bit)
    decoder = Decoder(Parities(np.eye(qubits, dtype=np.uint8), np.full(qubits, bit, np.uint8)))
    return Readout(gates, decoder, (Pauli(0, 0),) * qubits, noise_scale=1)


def _independent(strings: Sequence[Pauli], qubits: int) -> tuple[Pauli, ...]:
    """Measured strings have no fixed sign, so a dependent one could pass for a contradiction."""
    dependent = {subset.bit_length() - 1 for subset in null_space([p.x << qubits | p.z for p in strings])}
    return tuple(p.unsigned for n, p in enumerate(strings) if n not in dependent)
