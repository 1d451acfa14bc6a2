"""A stand-in for IonQ's service on the loopback address, which simulates the gates that it receives."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
from pennylane_ionq.api_client import APIClient

from tests.devices.ledger import Ledger

BACKENDS = ("simulator", "qpu.forte-1", "qpu.forte-enterprise-1")
MAX_SHOTS, MAX_CIRCUITS, MAX_GATES, MAX_METADATA = 10_000, 5000, 150_000, 400
GATE_SETS = {
    "qis": {"x", "y", "z", "h", "s", "si", "t", "ti", "v", "vi", "rx", "ry", "rz"}
    | {"cnot", "swap", "xx", "yy", "zz"},
    "native": {"gpi", "gpi2", "zz"},
}
JOB_FIELDS = {"type", "backend", "shots", "input", "name", "metadata", "noise", "settings", "dry_run"}
GATE_FIELDS = {"gate", "target", "targets", "control", "rotation", "phase", "angle"}
ARTIFACT = "ionq.result.probabilities.json.v2"
PAULIS = {"x": np.array([[0, 1], [1, 0]]), "y": np.array([[0, -1j], [1j, 0]]), "z": np.diag([1, -1])}
FIXED = {**PAULIS, "h": np.array([[1, 1], [1, -1]]) / 2**0.5, "s": np.diag([1, 1j]), "cnot": PAULIS["x"]}


def matrix(gate):
    """Native gates take turns, and the others radians."""
    name = gate["gate"]
    if name in FIXED:
        return FIXED[name]
    if name.startswith("gpi"):
        phase = 2 * np.pi * gate["phase"]
        axis = np.cos(phase) * PAULIS["x"] + np.sin(phase) * PAULIS["y"]
        angle = np.pi if name == "gpi" else np.pi / 2
    else:
        axis, angle = PAULIS[name[1]], gate["rotation"]
    return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * axis


def probabilities(gates, qubits):
    """Qubit q is bit q of the index."""
    index, state = np.arange(2**qubits), np.eye(1, 2**qubits, dtype=complex)[0]
    for gate in gates:
        if gate["gate"] == "zz":
            parity = (index >> gate["targets"][0] ^ index >> gate["targets"][1]) & 1
            state = state * np.exp(-1j * np.pi * gate["angle"] * (1 - 2 * parity))
            continue
        unitary, bit = matrix(gate), index >> gate["target"] & 1
        moved = unitary[bit, bit] * state + unitary[bit, 1 - bit] * state[index ^ 1 << gate["target"]]
        state = np.where(index >> gate["control"] & 1, moved, state) if "control" in gate else moved
    return abs(state) ** 2 / np.vdot(state, state).real


def circuits_of(job):
    return [circuit["circuit"] for circuit in job["input"].get("circuits", [job["input"]])]


class IonQServer(HTTPServer):
    """With `artifacts`, results come only in the form that is keyed by format.

    A job's children are listed in reverse, since the service promises no order. Unless a job turns symmetry
    verification off, each of its circuits loses a shot; `lost_shots` are lost whatever it says.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.ledger, self.rng = Ledger(), np.random.default_rng(0)
        self.url = f"http://127.0.0.1:{self.server_port}/v0.4"
        self.whole_shots, self.artifacts, self.lists_jobs = True, False, True
        self.max_gates, self.lost_shots, self.names_children = MAX_GATES, 0, True

    def objection(self, job):
        circuits = circuits_of(job)
        gates = [gate for circuit in circuits for gate in circuit]
        qubits, is_single = job["input"]["qubits"], "circuit" in job["input"]
        named = [q for gate in gates for q in gate.get("targets") or (gate["target"], gate.get("control", 0))]
        fields = [
            (job, JOB_FIELDS),
            (job["input"], {"qubits", "gateset", "circuit" if is_single else "circuits"}),
            (job.get("settings", {}), {"compilation", "error_mitigation"}),
            (job.get("settings", {}).get("error_mitigation", {}), {"debiasing", "symmetry_verification"}),
            *((circuit, {"name", "circuit", "gateset"}) for circuit in job["input"].get("circuits", ())),
            *((gate, GATE_FIELDS) for gate in gates),
        ]
        ideal = job["backend"] == "simulator" and "noise" not in job
        rules = {
            "a wrong type": job.get("type") == ("ionq.circuit.v1" if is_single else "ionq.multi-circuit.v1"),
            "an unknown field": all(set(part) <= known for part, known in fields),
            "metadata that are not short strings": all(
                isinstance(value, str) and len(value) <= MAX_METADATA
                for value in job.get("metadata", {}).values()
            ),
            "a target out of range": all(0 <= qubit < qubits for qubit in named),
            "no such backend": job["backend"] in BACKENDS,
            "too many qubits": qubits <= (29 if ideal else 36),
            "too many shots": 1 <= job["shots"] <= MAX_SHOTS,
            "too many circuits": len(circuits) <= MAX_CIRCUITS,
            "too many gates": len(gates) <= self.max_gates,
            "an empty circuit": all(circuits),
            "an unsupported gate": {gate["gate"] for gate in gates} <= GATE_SETS[job["input"]["gateset"]],
            "a phase out of range": all(abs(gate.get("phase", 0)) <= 1 for gate in gates),
            "an angle out of range": all(0 <= gate.get("angle", 0) <= 0.25 for gate in gates),
        }
        return next((rule for rule, kept in rules.items() if not kept), None)

    def histograms(self, job):
        verifies = job.get("settings", {}).get("error_mitigation", {}).get("symmetry_verification", True)
        shots = max(job["shots"] - self.lost_shots - (verifies and job["backend"] != "simulator"), 1)
        for circuit in circuits_of(job):
            shares = probabilities(circuit, job["input"]["qubits"])
            if self.whole_shots and (job["backend"] != "simulator" or "noise" in job):
                shares = self.rng.multinomial(shots, shares) / shots
            yield {str(outcome): share for outcome, share in enumerate(shares) if share > 1e-12}

    def describe(self, job_id):
        """A job's id is "job-N", and that of its circuit C is "job-N-C"."""
        number, *child = map(int, job_id.split("-")[1:])
        job, status = self.ledger[number], self.ledger.status(number)
        found = {"id": job_id, "name": job.get("name"), "metadata": job.get("metadata")}
        found["status"] = {"queued": "ready", "cancelled": "canceled"}.get(status, status)
        if "circuits" in job["input"] and not child:
            found["child_job_ids"] = [f"{job_id}-{n}" for n in reversed(range(len(job["histograms"])))]
        elif child:
            name = job["input"]["circuits"][child[0]].get("name") if self.names_children else None
            found.update(name=name, parent_job_id=f"job-{number}")
        if status == "failed" and child in ([], [0]):
            found["failure"] = {"code": "SystemCancel", "message": "the trap lost its ions"}
        elif status in ("completed", "failed"):
            link = {"probabilities": {"url": f"/v0.4/jobs/{job_id}/results/probabilities"}}
            found.update(status="completed", results={ARTIFACT: {"id": "shares"}} if self.artifacts else link)
        return found

    def results(self, job_id, artifact):
        number, *child = map(int, job_id.split("-")[1:])
        job = self.ledger[number]
        if "circuits" in job["input"] and not child:
            # JSON does not promise an order.
            return {f"{job_id}-{n}": shares for n, shares in reversed(list(enumerate(job["histograms"])))}
        shares, width = job["histograms"][sum(child)], job["input"]["qubits"]
        if not artifact:
            return shares
        by_wire = {f"{int(outcome):0{width}b}"[::-1]: share for outcome, share in shares.items()}
        return {"probabilities": {"registers": {"output_all": by_wire}}}


@contextmanager
def serving(monkeypatch):
    with IonQServer() as server:
        monkeypatch.setattr(APIClient, "BASE_URL", server.url)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        job = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if objection := self.server.objection(job):
            return self.reply({"message": objection}, 400)
        job.update(
            histograms=list(self.server.histograms(job)), total_shots=job["shots"] * len(circuits_of(job))
        )
        try:
            number = self.server.ledger.accept(job)
        except ConnectionError:
            return None
        return self.reply({"id": f"job-{number}", "status": "submitted"}, 201)

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        job_id, *rest = url.path.removeprefix("/v0.4/jobs").strip("/").split("/")
        if server.ledger.is_down("results" if rest else "status" if job_id else "list"):
            return self.reply({"message": "down for maintenance"}, 503)
        if not job_id:
            return self.list_jobs(int(parse_qs(url.query).get("next", [len(server.ledger)])[0]))
        if rest:
            return self.reply(server.results(job_id, rest[0] == "artifacts"))
        job = server.describe(job_id)
        return (
            self.reply({"message": "no such job"}, 404) if job["status"] == "forgotten" else self.reply(job)
        )

    def list_jobs(self, end):
        """Newest first, in pages so short that a client must turn them."""
        if not self.server.lists_jobs:
            return self.reply({"message": "this key may not list jobs"}, 403)
        start = max(end - 2, 0)
        jobs = [self.server.describe(f"job-{number}") for number in reversed(range(start, end))]
        return self.reply({"jobs": jobs, "next": str(start) if start else None})

    def reply(self, content, status=200):
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
