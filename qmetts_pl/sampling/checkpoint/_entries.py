"""A checkpoint's entries as JSON. docs/formats.md describes them."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from ..._arrays import Bits
from ...circuits import Check, Decoder, Outcomes, Parities, Verdict
from ...devices import Awaited, Entry, Placement, Receipt, Record, SentCircuit, Shots, Ticket
from ...models import BasisState


def encode(entry: Entry) -> dict[str, Any]:
    if isinstance(entry, Placement):
        return {"placement": list(map(int, entry.qubits))}
    if isinstance(entry, Receipt):
        return {"receipt": entry.token, "job": entry.job, "missed": entry.missed}
    if isinstance(entry, Ticket):
        return _encode_ticket(entry)
    circuits = [{**_label(shots), **_encode_outcomes(shots.outcomes)} for shots in entry.shots]
    ending = {"token": entry.token, "job": entry.job} if entry.token else {}
    return {"submission": entry.submission, "last": entry.last, "circuits": circuits, **ending}


def decode(content: dict[str, Any]) -> Entry:
    if "placement" in content:
        return Placement(tuple(content["placement"]))
    if "receipt" in content:
        return Receipt(content["receipt"], content["job"], content["missed"])
    if "ticket" in content:
        return _decode_ticket(content)
    shots = [Shots(*_read_label(circuit), _decode_outcomes(circuit)) for circuit in content["circuits"]]
    return Record(content["submission"], content["last"], shots, content.get("token"), content.get("job"))


def _encode_ticket(ticket: Ticket) -> dict[str, Any]:
    decoders = list(dict.fromkeys(share.decoder for circuit in ticket.circuits for share in circuit.shares))
    return {
        "ticket": ticket.token,
        "circuits": [
            {
                "qubits": list(map(int, circuit.qubits)),
                "shares": [{**_label(s), "decoder": decoders.index(s.decoder)} for s in circuit.shares],
            }
            for circuit in ticket.circuits
        ],
        "decoders": list(map(_encode_decoder, decoders)),
    }


def _decode_ticket(content: dict[str, Any]) -> Ticket:
    decoders = list(map(_decode_decoder, content["decoders"]))
    circuits = [
        SentCircuit(
            tuple(circuit["qubits"]),
            [Awaited(*_read_label(share), decoders[share["decoder"]]) for share in circuit["shares"]],
        )
        for circuit in content["circuits"]
    ]
    return Ticket(content["ticket"], circuits)


def _encode_outcomes(outcomes: Outcomes) -> dict[str, Any]:
    failed = [Verdict(verdict) for verdict in np.unique(outcomes.verdicts) if verdict]
    rejected = {verdict.label: _packed(outcomes.verdicts == verdict) for verdict in failed}
    return {**_packed(outcomes.values), "rejected": rejected}


def _decode_outcomes(stored: dict[str, Any]) -> Outcomes:
    rows = _unpacked(stored)
    if "rejected" not in stored:
        # Before format 3, a last bit marked a broken Gauss law.
        return Outcomes(rows[:, :-1], rows[:, -1] * np.uint8(Verdict.GAUSS_LAW))
    verdicts = np.zeros(len(rows), np.uint8)
    for label, marks in stored["rejected"].items():
        verdicts[_unpacked(marks) == 1] = Verdict[label.upper()]
    return Outcomes(rows, verdicts)


def _encode_decoder(decoder: Decoder) -> dict[str, Any]:
    checks = [
        {
            "name": c.verdict.label,
            **_encode_parities(c.parities),
            "weights": c.weights.tolist(),
            "total": c.total,
        }
        for c in decoder.checks
    ]
    flips = None if decoder.flips is None else decoder.flips.tolist()
    return {**_encode_parities(decoder.strings), "checks": checks, "flips": flips}


def _decode_decoder(stored: dict[str, Any]) -> Decoder:
    strings, flips = _decode_parities(stored), stored["flips"] and np.array(stored["flips"], float)
    if "checks" not in stored:
        # Before format 3, the Gauss laws followed the first `width` strings.
        width, (qubits, negative) = stored["width"], strings
        laws = Parities(qubits[:, width:], negative[width:])
        check = Check(Verdict.GAUSS_LAW, laws, np.ones(len(laws.negative)))
        return Decoder(Parities(qubits[:, :width], negative[:width]), (check,), flips)
    checks = [
        Check(Verdict[c["name"].upper()], _decode_parities(c), np.array(c["weights"], float), c["total"])
        for c in stored["checks"]
    ]
    return Decoder(strings, tuple(checks), flips)


def _encode_parities(parities: Parities) -> dict[str, Any]:
    return {"parities": _packed(parities.qubits), "offsets": _packed(parities.negative)}


def _decode_parities(stored: dict[str, Any]) -> Parities:
    return Parities(_unpacked(stored["parities"]), _unpacked(stored["offsets"]))


def _label(shots: Shots | Awaited) -> dict[str, Any]:
    return {
        "position": shots.position,
        "basis": shots.state.basis,
        "bits": "".join(map(str, shots.state.bits)),
        "readout": shots.readout,
        "bought": shots.bought,
    }


def _read_label(stored: dict[str, Any]) -> tuple[int, BasisState, str, int]:
    return (
        stored["position"],
        BasisState(stored["basis"], stored["bits"]),
        stored["readout"],
        stored["bought"],
    )


def _packed(bits: Bits) -> dict[str, Any]:
    return {"shape": bits.shape, "rows": base64.b64encode(np.packbits(bits).tobytes()).decode()}


def _unpacked(stored: dict[str, Any]) -> Bits:
    bits = np.unpackbits(np.frombuffer(base64.b64decode(stored["rows"]), np.uint8))
    return bits[: int(np.prod(stored["shape"]))].reshape(stored["shape"])
