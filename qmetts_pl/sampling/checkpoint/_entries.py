"""A checkpoint's entries as JSON. docs/formats.md describes them."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np

from ..._arrays import Bits
from ...circuits import Decoder
from ...devices import Awaited, Entry, Placement, Receipt, Record, SentCircuit, Shots, Ticket
from ...models import BasisState


def encode(entry: Entry) -> dict[str, Any]:
    if isinstance(entry, Placement):
        return {"placement": list(map(int, entry.qubits))}
    if isinstance(entry, Receipt):
        return {"receipt": entry.token, "job": entry.job, "missed": entry.missed}
    if isinstance(entry, Ticket):
        return _encode_ticket(entry)
    circuits = [{**_label(shots), **_packed(shots.rows)} for shots in entry.shots]
    ending = {"token": entry.token, "job": entry.job} if entry.token else {}
    return {"submission": entry.submission, "last": entry.last, "circuits": circuits, **ending}


def decode(content: dict[str, Any]) -> Entry:
    if "placement" in content:
        return Placement(tuple(content["placement"]))
    if "receipt" in content:
        return Receipt(content["receipt"], content["job"], content["missed"])
    if "ticket" in content:
        return _decode_ticket(content)
    shots = [Shots(*_read_label(circuit), _unpacked(circuit)) for circuit in content["circuits"]]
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
        "decoders": [
            {
                "parities": _packed(decoder.parities),
                "offsets": _packed(decoder.offsets),
                "width": decoder.width,
                "flips": None if decoder.flips is None else decoder.flips.tolist(),
            }
            for decoder in decoders
        ],
    }


def _decode_ticket(content: dict[str, Any]) -> Ticket:
    decoders = [
        Decoder(
            _unpacked(stored["parities"]),
            _unpacked(stored["offsets"]),
            stored["width"],
            None if stored["flips"] is None else np.array(stored["flips"], float),
        )
        for stored in content["decoders"]
    ]
    circuits = [
        SentCircuit(
            tuple(circuit["qubits"]),
            [Awaited(*_read_label(share), decoders[share["decoder"]]) for share in circuit["shares"]],
        )
        for circuit in content["circuits"]
    ]
    return Ticket(content["ticket"], circuits)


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
