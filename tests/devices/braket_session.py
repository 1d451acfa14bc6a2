"""A stand-in for an AWS session, with the gates and limits of Braket's machines.

The lists of IonQ's gates, the native gates and the ranges of shots are from AWS's capability files. The
superconducting machines are cut down to a grid of nine qubits.
"""

import json
import re
from collections import Counter
from dataclasses import dataclass

import networkx as nx
import numpy as np
from botocore.exceptions import ClientError, ConnectionClosedError
from braket.default_simulator import StateVectorSimulator
from braket.ir.openqasm import Program

from tests.devices.ledger import Ledger

COMMON_GATES = ("x", "y", "z", "h", "s", "si", "t", "ti", "v", "vi", "rx", "ry", "rz", "cnot", "swap")
COMMON_GATES += ("xx", "yy", "zz")
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3), first_label=1)
#: Its gates and its readout are far worse than the others'.
POOR_QUBIT = 2
MAX_SET_SHOTS, MAX_ACTION_BYTES = 200_000, 5_000_000


@dataclass(frozen=True)
class Machine:
    vendor: str
    name: str
    shots: tuple[int, int]
    native: tuple[str, ...]
    gates: tuple[str, ...] = (*COMMON_GATES, "cz", "i", "barrier")
    max_programs: int | None = 100
    max_gates: float = np.inf
    graph: nx.Graph | None = GRID
    status: str = "ONLINE"

    @property
    def arn(self):
        return f"arn:aws:braket:us-east-1::device/qpu/{self.vendor}/{self.name}"


FORTE = Machine(
    "ionq", "Forte-Enterprise-1", (100, 5000), ("GPI", "GPI2", "ZZ"), COMMON_GATES, None, 2000, None
)
GARNET = Machine("iqm", "Garnet", (1, 20_000), ("cz", "prx", "barrier"))
RIGETTI = Machine("rigetti", "Cepheus-1-108Q", (10, 50_000), ("rx", "rz", "cz", "barrier"))


def header(name, version=1):
    return {"braketSchemaHeader": {"name": f"braket.{name}", "version": str(version)}}


def refusal(code, message, status=400):
    reply = {"Error": {"Code": code, "Message": message}, "ResponseMetadata": {"HTTPStatusCode": status}}
    return ClientError({**reply, "message": message}, "Braket")


def gates_of(source):
    """The (name, angles, qubits) of each gate of a program."""
    lines = re.findall(r"^(\w+)(?:\((.*)\))? ((?:q\[|\$).*);$", source, re.MULTILINE)
    return [
        (name, [float(a) for a in angles.split(",") if a], [int(q) for q in re.findall(r"\d+", qubits)])
        for name, angles, qubits in lines
    ]


def calibration(graph):
    def fidelity(kind, qubits):
        return {"fidelityType": {"name": kind}, "fidelity": 0.8 if POOR_QUBIT in qubits else 0.99}

    times = {name: {"value": 3e-5, "unit": "S"} for name in ("T1", "T2")}
    return {
        **header("device_schema.standardized_gate_model_qpu_device_properties"),
        "oneQubitProperties": {q: {**times, "oneQubitFidelity": [fidelity("READOUT", [q])]} for q in graph},
        "twoQubitProperties": {
            f"{a}-{b}": {"twoQubitGateFidelity": [{"gateName": "CZ", **fidelity("INTERLEAVED", [a, b])}]}
            for a, b in graph.edges
        },
    }


class Session:
    """A program set's results lie in a file for each program and one for each of its runs, as on S3."""

    region = "us-east-1"

    def __init__(self, machine):
        self.machine, self.ledger, self.simulator = machine, Ledger(), StateVectorSimulator()
        self.only_probabilities = self.denies_results = False
        #: How many circuits of a cancelled program set had run.
        self.ran_before_cancelling = 0
        self.max_action_bytes = MAX_ACTION_BYTES

    def add_braket_user_agent(self, agent):
        pass

    def default_bucket(self):
        return "bucket"

    def get_device(self, arn):
        machine, graph = self.machine, self.machine.graph
        simulator = json.loads(self.simulator.properties.json())
        program = simulator["action"]["braket.ir.openqasm.program"]
        program.update(supportedOperations=machine.gates, supportedPragmas=["verbatim"])
        actions = {program["actionType"]: program}
        if machine.max_programs:
            sets = simulator["action"]["braket.ir.openqasm.program_set"]
            sets.update(maximumExecutables=machine.max_programs, maximumTotalShots=MAX_SET_SHOTS)
            actions[sets["actionType"]] = sets
        neighbours = nx.to_dict_of_lists(nx.relabel_nodes(graph, str)) if graph else {}
        capabilities = {
            **header(f"device_schema.{'iqm.iqm' if graph else 'ionq.ionq'}_device_capabilities"),
            "service": {**simulator["service"], "shotsRange": machine.shots},
            "action": actions,
            "deviceParameters": {},
            "paradigm": {
                "qubitCount": len(graph) if graph else 36,
                "nativeGateSet": machine.native,
                "connectivity": {"fullyConnected": not graph, "connectivityGraph": neighbours},
            },
            "standardized": calibration(graph) if graph else None,
        }
        return {
            "deviceName": machine.name,
            "deviceType": "QPU",
            "deviceStatus": machine.status,
            "deviceCapabilities": json.dumps(capabilities),
        }

    def objection(self, sources, shots):
        machine = self.machine
        rules = {
            "shots out of range": machine.shots[0] <= shots / len(sources) <= machine.shots[1],
            "too many shots": shots <= MAX_SET_SHOTS,
            "too many programs": len(sources) <= (machine.max_programs or 1),
        }
        for source in sources:
            gates, verbatim = gates_of(source), "#pragma braket verbatim" in source
            taken = map(str.lower, machine.native if verbatim else machine.gates)
            pairs = [qubits for _, _, qubits in gates if len(qubits) == 2 and verbatim and machine.graph]
            quarters = [angles[0] / np.pi * 2 for name, angles, _ in gates if name == "rx" and verbatim]
            used = {qubit for _, _, qubits in gates for qubit in qubits}
            kept = {
                "an unsupported gate": {name for name, _, _ in gates} <= set(taken),
                "too many gates": len(gates) <= machine.max_gates,
                "qubits that are not coupled": all(machine.graph.has_edge(*pair) for pair in pairs),
                "rx takes only multiples of pi/2": np.allclose(quarters, np.round(quarters)),
                "qubits that are not contiguous": verbatim or used == set(range(len(used))),
            }
            rules.update({rule: False for rule in kept if not kept[rule]})
        return next((rule for rule, kept in rules.items() if not kept), None)

    def create_quantum_task(self, action, shots, clientToken=None, **request):
        known = [task["token"] for task in self.ledger]
        if clientToken and clientToken in known:
            return self.arn(known.index(clientToken))
        if len(action.encode()) > self.max_action_bytes:
            raise refusal("ValidationException", "the action is too large")
        action = json.loads(action)
        sources = [program["source"] for program in action.get("programs", [action])]
        if objection := self.objection(sources, shots):
            raise refusal("ValidationException", objection)
        runs = [self.simulator.run(Program(source=source), shots=shots // len(sources)) for source in sources]
        task = {
            "token": clientToken,
            "sources": sources,
            "total_shots": shots,
            "is_set": "programs" in action,
        }
        task["runs"] = [json.loads(run.json(exclude={"resultTypes"})) for run in runs]
        try:
            return self.arn(self.ledger.accept(task))
        except ConnectionError:
            raise ConnectionClosedError(endpoint_url="the stand-in") from None

    def arn(self, number):
        return f"arn:aws:braket:us-east-1:0:quantum-task/job-{number}"

    def get_quantum_task(self, arn):
        number = int(arn.rpartition("-")[2])
        if self.ledger.is_down("status"):
            raise refusal("InternalServiceException", "down for maintenance", 500)
        if (status := self.ledger.status(number)) == "forgotten":
            raise refusal("ResourceNotFoundException", "no such task", 404)
        kind = "braket.ir.openqasm.program" + "_set" * self.ledger[number]["is_set"]
        task = {"quantumTaskArn": arn, "status": status.upper(), "actionMetadata": {"actionType": kind}}
        task.update(outputS3Bucket="bucket", outputS3Directory=str(number))
        return {**task, "failureReason": "the trap lost its ions"} if status == "failed" else task

    def retrieve_s3_object_body(self, bucket, key):
        if self.ledger.is_down("results"):
            raise refusal("SlowDown", "down for maintenance", 503)
        if self.denies_results:
            raise refusal("AccessDenied", "access denied", 403)
        number, _, name = key.partition("/")
        task, status = self.ledger[int(number)], self.ledger.status(int(number))
        runs = [as_probabilities(run) if self.only_probabilities else run for run in task["runs"]]
        ran = self.ran_before_cancelling if status == "cancelled" else len(runs)
        files = set_files(task, runs[:ran], status, number) if task["is_set"] else {"results.json": runs[0]}
        if name not in files or not ran:
            raise refusal("NoSuchKey", "no such key", 404)
        return json.dumps(files[name])


def as_probabilities(run):
    counts = Counter("".join(map(str, row)) for row in run["measurements"])
    shares = {bits: count / counts.total() for bits, count in counts.items()}
    return {**run, "measurements": None, "measurementProbabilities": shares}


def set_files(task, runs, status, folder):
    """Of a failed program set, only the first circuit is lost. Those beyond the `runs` were cancelled."""
    kept = ("measurements", "measurementProbabilities", "measuredQubits")
    executables = [
        {**header("task_result.program_set_executable_result"), **{name: run.get(name) for name in kept}}
        for run in runs
    ]
    executables += [header("task_result.program_set_executable_cancellation")] * (
        len(task["runs"]) - len(runs)
    )
    if status == "failed":
        reason = {"failureReason": "the trap lost its ions", "retryable": True, "category": "DEVICE"}
        executables[0] = {**header("task_result.program_set_executable_failure"), "failureMetadata": reason}
    programs = [f"programs/{n}" for n in range(len(executables))]
    files = {
        "results.json": {
            **header("task_result.program_set_task_result"),
            "programResults": [f"{program}/results.json" for program in programs],
            "taskMetadata": "metadata.json",
            "s3Location": ["bucket", folder],
        }
    }
    for program, executable in zip(programs, executables, strict=True):
        files[f"{program}/executables/0.json"] = {**executable, "inputsIndex": 0}
        files[f"{program}/results.json"] = {
            **header("task_result.program_result"),
            "source": "source.json",
            "additionalMetadata": {},
            "executableResults": ["executables/0.json"],
        }
    return files
