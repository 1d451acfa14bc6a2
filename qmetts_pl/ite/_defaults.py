"""What will run: the method, the bases, the route and the simulator of a call that leaves them open.

Up to `_SMALL_MODEL` logical qubits the method is always `AdaptiveQITE`. Beyond, it is chosen by the time
that one state is predicted to take on one core, which is right within a factor of about ten.
"""

from __future__ import annotations

import math
import re

from .._checks import choice
from .._fingerprint import fingerprint
from .._memory import machine_memory, require_memory, require_time
from ..devices import DeviceChoice, MatrixProductDevice, Register, register_width
from ..models import Gauge, Theory
from ..states import Accuracy, MatrixProductPropagator
from ._method import ITEMethod, Traits, traits_of
from ._task import Task
from .methods import AdaptiveQITE, BrickworkQITE, ExactITE, MatrixProductITE

#: The bases that a chain collapses in, one after another.
CYCLES = ("zx", "zxy", "z")

#: Beyond this many logical qubits, an adaptive fit takes seconds for each state.
_SMALL_MODEL = 12
#: Beyond this many, a state vector and Lightning's copies of it take tens of GiB.
_LARGEST_VECTOR = 26
#: No release has evolved a larger one.
_LARGEST_STORED_VECTOR = 30
#: Up to these numbers of qubits and rotations, simulating every gate takes about as long as fitting them.
_SMALL_REGISTER, _SHORT_CIRCUIT = 16, 5000
#: Fitted to the peak memory of runs: Lightning's state, its sampling table, and each setting's loaded copy.
_STATE_COPIES = 16
#: A default is refused where one state is predicted to take this many seconds, and so a run over a day.
_HOPELESS = 120

#: The infidelity of a loaded state, over all its qubits. What truncation and the step then shift stays below
#: a third of the error bar of 1,000 samples with one shot. Less noise lowers it, by up to the given factor.
_LOADED_INFIDELITY, _LEAST_NOISE = 3.5e-3, 1e-2
#: A bond that no state reaches within `_HOPELESS`.
_LOADED_BOND = 512
#: Per qubit. The circuits of a long chain then take about five two-qubit gates for each site.
_CIRCUIT_TOL = 1e-3

#: For each amplitude of a vector: its product with one band of K, and Lightning's work on all the settings.
_BAND_SECONDS, _READING_SECONDS = 1.5e-9, 1e-6
#: `ExactITE` takes this many such products for each unit of the time × Σ |coefficients|.
_PRODUCTS = 6
#: It has no bias and needs no check, which is worth this factor in time.
_EXACT_BONUS = 3
#: An adaptive fit takes this long for each amplitude and squared rotation. Each term of K takes one rotation,
#: and this many more for each of its turns.
_FIT_SECONDS, _ROTATIONS_PER_TURN = 1e-8, 10
#: A fit that would run out of rotations is tried only if it takes less than this.
_VAIN_FIT = 60


def choose_method(
    asked: ITEMethod | None,
    task: Task,
    *,
    built_in: bool,
    recorded: str | None = None,
    shots: int | None = 1,
    may_load: bool = False,
) -> ITEMethod:
    """`built_in` tells that the states only feed the built-in simulator, which reads them with `shots`.

    Otherwise the method makes circuits or, if none is in reach and it `may_load` them, states.
    `recorded` is the fingerprint of the method in a stored run, which keeps the default that it began with.
    """
    if asked is not None:
        return read_method(asked)
    if kept := _recorded_default(recorded or "", task):
        return kept
    if task.gauge.logical_qubits <= _SMALL_MODEL or task.traced:
        return AdaptiveQITE()
    if built_in:
        return _quickest_to_load(task, shots)
    if task.layout.suits_matrix_product:
        return BrickworkQITE(tol=_CIRCUIT_TOL)
    seconds, limit = _adaptive_seconds(task)
    if seconds > limit and may_load:
        return _quickest_to_load(task, shots)
    advice = (
        "Only a chain, a ring or a ladder of width 2 has short circuits at this size. Take a model of at "
        f"most {_SMALL_MODEL} logical qubits, or leave out device= to use the built-in simulator. Another "
        "simulator can load the states of method=qm.MatrixProductITE(tol=1e-4)."
    )
    require_time(seconds, limit, f"Fitting circuits to {task.gauge.logical_qubits} logical qubits", advice)
    return AdaptiveQITE()


def choose_burn_in(method: ITEMethod, task: Task) -> ITEMethod:
    """What takes a run's burn-in on the simulator. A stored run takes it again, so this must not change."""
    if traits_of(method, task).evolve_in_run:
        return method
    # Where a stored run can have taken vectors, a long-range part counts string by string, as it did then.
    stored = task.theory.sector is None and task.gauge.logical_qubits <= _LARGEST_STORED_VECTOR
    layout = task.structure.layout if stored else task.layout
    large = task.gauge.logical_qubits > _SMALL_MODEL and layout.suits_matrix_product
    return MatrixProductITE() if large else ExactITE()


def _recorded_default(recorded: str, task: Task) -> ITEMethod | None:
    defaults: list[ITEMethod] = [
        AdaptiveQITE(),
        MatrixProductITE(),
        BrickworkQITE(tol=_CIRCUIT_TOL),
    ]
    if task.gauge.logical_qubits > _SMALL_MODEL:
        defaults.append(ExactITE())
    if tol := re.match(r"MatrixProductITE\(tol=(\d\.?\d*(e-\d+)?),", recorded):
        defaults.append(MatrixProductITE(tol=float(tol[1]), max_bond=_LOADED_BOND))
    return next((method for method in defaults if fingerprint(method) == recorded), None)


def _quickest_to_load(task: Task, shots: int | None) -> ITEMethod:
    qubits = task.gauge.logical_qubits
    # With many shots, the error bar is left with the spread between the states, which fades in the cold.
    noise = 1 / (shots or math.inf) + 1 / (1 + _propagator(task).turns ** 2)
    tol = _rounded(_LOADED_INFIDELITY * min(max(noise, _LEAST_NOISE), 1) / qubits)
    work, exact = _propagator(task, tol).work, _exact_seconds(task)
    advice = (
        f"It would also need {work.work_bytes / 2**30:.2g} GiB of memory. "
        + "Try a narrower lattice or a lower beta"
        + ", and with matter give its longest side first" * (task.theory.number is not None)
        + ". With less accuracy it may go: try method=qm.MatrixProductITE(tol=..., max_bond=...)."
    )
    what = f"With bonds of about {work.bond:,}, evolving {qubits:,} logical qubits"
    require_time(min(work.unbounded_seconds, exact), _HOPELESS, what, advice)
    if exact < min(_EXACT_BONUS * work.unbounded_seconds, _HOPELESS):
        return ExactITE()
    return MatrixProductITE(tol=tol, max_bond=_LOADED_BOND)


def _propagator(task: Task, tol: float | None = None) -> MatrixProductPropagator:
    tol = tol or _rounded(_LOADED_INFIDELITY / task.gauge.logical_qubits)
    return task.matrix_product(Accuracy(max_bond=_LOADED_BOND, tol=tol, arranged=task.structure.real))


def _rounded(tol: float) -> float:
    return float(f"{tol:.1e}")


def _exact_seconds(task: Task) -> float:
    if task.gauge.logical_qubits > _LARGEST_VECTOR or 2 * task.dense.memory(0) > machine_memory():
        return math.inf
    bands = len({string.x for string in task.structure.logical}) + 1
    products = _PRODUCTS * max(float(task.beta) / 2 * float(sum(map(abs, task.coefficients))), 4)
    return task.gauge.dimension * (products * bands * _BAND_SECONDS + _READING_SECONDS)


def _adaptive_seconds(task: Task) -> tuple[float, float]:
    """The time of one fit, and the most that is worth spending on it."""
    wanted = len(task.coefficients) * (1 + _ROTATIONS_PER_TURN * _propagator(task).turns)
    rotations = min(wanted, AdaptiveQITE().max_rotations)
    seconds = _FIT_SECONDS * 2.0 ** min(task.gauge.logical_qubits, 500) * rotations**2
    return seconds, _VAIN_FIT if wanted > rotations else _HOPELESS


def read_method(method: ITEMethod | None) -> ITEMethod:
    if method is None:
        return AdaptiveQITE()
    if isinstance(method, type):
        raise TypeError(
            f"method must be an instance: write {method.__name__}() instead of {method.__name__}."
        )
    if not isinstance(method, ITEMethod):
        raise TypeError(
            f"method must be AdaptiveQITE(), QITE(), ExactITE() or an object with evolve(problem, state), "
            f"but is {method!r}."
        )
    return method


def choose_bases(asked: str | None, theory: Theory, traits: Traits) -> str:
    """If K conserves a string of Z and one of X, even roughly, then only Y collapses link all its sectors."""
    if asked is None:
        return default_bases(theory) if traits.complex_states else "zx"
    bases = choice("bases", asked, CYCLES)
    if bases == "zxy" and theory.sector is not None:
        raise ValueError(
            "At a fixed number every second collapse must be in Z, the only basis that shows the number. "
            "Use bases='zx'."
        )
    return bases


def default_bases(theory: Theory) -> str:
    return "zx" if theory.mixes_in_two_bases or theory.sector is not None else "zxy"


def choose_route(asked: str, gauge: Gauge, traits: Traits, device: DeviceChoice) -> str:
    if not gauge.logical_qubits:
        # Tapering would leave no qubit to measure.
        return "full"
    if asked == "auto" and traits.line is not None:
        return "tapered"
    if asked == "auto" and traits.frame is not None:
        return "state"
    if asked != "auto" or not device.built_in:
        return "full" if asked == "auto" else asked
    short = traits.rotations <= _SHORT_CIRCUIT
    if short and len(gauge.wires) <= _SMALL_REGISTER:
        return "full"
    if not traits.classical and gauge.logical_qubits > _LARGEST_VECTOR:
        return "tapered"
    fits = short and gauge.logical_qubits <= _SMALL_REGISTER
    return "tapered" if fits and not traits.loads_state else "state"


def require_route(route: str, task: Task, traits: Traits) -> None:
    """Undoing the tapering of a wide lattice entangles a loaded state beyond any simulator."""
    wires, loaded = len(task.gauge.wires), traits.frame is not None and bool(task.gauge.coordinates)
    if route == "full" and loaded and wires > _LARGEST_VECTOR and not task.layout.suits_matrix_product:
        raise ValueError(
            f"No simulator can run the full circuits of this lattice on its {wires} wires. "
            "Leave out circuits='full' and postselect: a loaded state breaks no Gauss law."
        )


def open_register(gauge: Gauge, route: str, traits: Traits, device: DeviceChoice) -> Register:
    """Refuses a device that cannot give the method what it needs."""
    width = register_width(gauge, route, traits.ancillas, device)
    register = Register(
        gauge,
        route,
        _choose_simulator(device, width, route, traits),
        rotations=traits.rotations,
        line=traits.line,
        ancillas=traits.ancillas,
        built_in=device.built_in,
        costly=width > _SMALL_REGISTER or traits.rotations > _SHORT_CIRCUIT,
    )
    register.require_loadable(traits.loads_state)
    register.require_analytic(traits.device_shots == math.inf)
    return register


def _choose_simulator(device: DeviceChoice, width: int, route: str, traits: Traits) -> DeviceChoice:
    """The built-in one is Lightning or qmetts.mps. Any other device stays, if its vectors fit."""
    narrow = traits.matrix_product is not None or traits.line is not None
    needed = (_STATE_COPIES * 16 << width) + traits.work_bytes
    # A loaded vector that Lightning cannot hold is no easier for another simulator.
    too_wide = needed > machine_memory() and route != "state"
    if device.built_in and (too_wide or (narrow and width > _SMALL_REGISTER)):
        # It cannot reset a qubit.
        return DeviceChoice(MatrixProductDevice(width + traits.ancillas.fresh - traits.ancillas.in_turn))
    if device.name and device.name.startswith(("lightning.", "default.")):
        advice = "Try circuits='tapered'." if route == "full" else "Try a smaller model."
        require_memory(
            needed, f"Simulating {width} qubits", "Use the device qmetts.mps." if narrow else advice
        )
    return device
