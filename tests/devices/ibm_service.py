"""A stand-in for IBM's service. The SDK's own back end, Sampler, session and job run on top of it.

Only the client that would speak HTTP is replaced, so nothing can reach out. Jobs run on Aer.
"""

import json
import math

from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from tests.devices.ledger import Ledger

MAX_EXECUTIONS, MAX_TAG_LENGTH = 10_000_000, 24
SIMULATOR = AerSimulator()


def executed(shots, twirling):
    """Every twirled copy of a circuit runs in full, by the rule in the SDK's `TwirlingOptions`."""
    if not (twirling.get("enable_gates") or twirling.get("enable_measure")):
        return shots
    copies, each = (twirling.get(name, "auto") for name in ("num_randomizations", "shots_per_randomization"))
    if each == "auto":
        each = max(64, math.ceil(shots / 32)) if copies == "auto" else math.ceil(shots / copies)
    return each * (math.ceil(shots / each) if copies == "auto" else copies)


class Client:
    """Answers for a machine that has the qubits, gates and calibration of a fake back end."""

    _instance = None

    def __init__(self, fake):
        self.fake, self.ledger = fake, Ledger()
        #: The chance that a measured bit is flipped, which is the only noise.
        self.flips = 0.0
        self.properties = fake.properties().to_dict()

    def backend_properties(self, name, **request):
        return self.properties

    def backend_status(self, name):
        status = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1", **status}

    def cloud_usage(self):
        return {}

    def create_session(self, *request):
        return {"id": "the-session"}

    def close_session(self, session):
        pass

    def objection(self, pubs, tags, options):
        steps = [
            (step.name, tuple(pub.circuit.find_bit(qubit).index for qubit in step.qubits))
            for pub in pubs
            for step in pub.circuit.data
            if step.name != "barrier"
        ]
        twirling = options.get("twirling", {})
        reshaped = twirling.get("enable_gates") or options.get("dynamical_decoupling", {}).get("enable")
        rules = {
            "too few twirled shots": all(executed(pub.shots, twirling) >= pub.shots for pub in pubs),
            "twirling or decoupling of fractional gates": not (
                reshaped and {"rx", "rzz"} & {name for name, _ in steps}
            ),
            "unequal shots": len({pub.shots for pub in pubs}) == 1,
            "too many executions": sum(pub.shots for pub in pubs) <= MAX_EXECUTIONS,
            "an unsupported gate": all(self.fake.target.instruction_supported(*step) for step in set(steps)),
            "too long a tag": all(len(tag) <= MAX_TAG_LENGTH for tag in tags),
        }
        return next((rule for rule, kept in rules.items() if not kept), None)

    def program_run(self, backend_name, params, session_id, job_tags, **request):
        pubs = params["pubs"]
        if objection := self.objection(pubs, job_tags or (), params["options"]):
            raise RequestsApiError(f"400 Client Error: {objection}", 400)
        noise = NoiseModel()
        noise.add_all_qubit_readout_error([[1 - self.flips, self.flips], [self.flips, 1 - self.flips]])
        options = {"seed_simulator": 1 + 10**7 * len(self.ledger), "run_options": {"noise_model": noise}}
        result = BackendSamplerV2(backend=SIMULATOR, options=options).run(pubs).result()
        job = {
            "tags": job_tags or [],
            "session": session_id,
        }
        job["total_shots"] = sum(executed(pub.shots, params["options"].get("twirling", {})) for pub in pubs)
        job["params"], job["result"] = (json.dumps(part, cls=RuntimeEncoder) for part in (params, result))
        try:
            return {"id": f"job-{self.ledger.accept(job)}", "backend": backend_name}
        except ConnectionError as error:
            raise RequestsApiError(str(error)) from error

    def answer(self, request):
        if self.ledger.is_down(request):
            # The SDK gives a 503 no status code.
            raise RequestsApiError("Max retries exceeded (too many 503 error responses)")

    def job_get(self, job_id, exclude_params=True):
        self.answer("status")
        if (status := self.ledger.status(int(job_id.removeprefix("job-")))) == "forgotten":
            raise RequestsApiError("404 Client Error: no such job", 404)
        reason = {"reason": "the trap lost its ions"} if status == "failed" else {}
        return {"id": job_id, "program": {"id": "sampler"}, "state": {"status": status, **reason}}

    def job_results(self, job_id):
        self.answer("results")
        return self.ledger[int(job_id.removeprefix("job-"))]["result"]

    def jobs_get(self, job_tags, **request):
        self.answer("list")
        numbers = [n for n, job in enumerate(self.ledger) if set(job_tags) <= set(job["tags"])]
        return {
            "jobs": [{"id": f"job-{n}", "program": {"id": "sampler"}} for n in numbers],
            "count": len(numbers),
        }


class Service(QiskitRuntimeService):
    def __init__(self, fake):
        self._active_api_client = self.client = Client(fake)
        self._api_clients, self._channel = {}, "ibm_quantum_platform"
        self.ledger = self.client.ledger

    def backend(self, name=None, use_fractional_gates=False):
        backend = IBMBackend(self.client.fake.configuration(), self, self.client)
        backend.options.use_fractional_gates = use_fractional_gates
        return backend


def params_of(job):
    """The pubs and options of a job in the ledger."""
    return json.loads(job["params"], cls=RuntimeDecoder)
