"""The Sampler's options that a run sets, where the user has not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...compiling import Program

#: IBM's own choice for a circuit with many shots.
_RANDOMIZATIONS = 32


def twirl(twirling: Any, *, protected: bool, shots: int) -> None:
    """Twirling turns coherent errors, which repeated gates would not scale, into ones that they do.

    Left to itself, IBM may run each random copy of a circuit 64 times, however few shots are asked for. So
    both counts are set, to two factors of the shots.
    """
    if protected and twirling.enable_gates is not False:
        twirling.enable_gates = True
    if not (twirling.enable_gates or twirling.enable_measure):
        return
    aim = _RANDOMIZATIONS
    if isinstance(twirling.num_randomizations, int):
        aim = twirling.num_randomizations
    elif isinstance(twirling.shots_per_randomization, int):
        aim = max(shots // twirling.shots_per_randomization, 1)
    factors = (n for n in range(1, shots + 1) if shots % n == 0)
    copies = min(factors, key=lambda n: abs(math.log(n / aim)))
    twirling.num_randomizations, twirling.shots_per_randomization = copies, shots // copies


def decouple(decoupling: Any, programs: Sequence[Program]) -> None:
    """Echo pulses undo the slow dephasing of a waiting qubit. IBM refuses them beside control flow."""
    dynamic = any(program.content.has_control_flow_op() for program in set(programs))
    if decoupling.enable is not False and not dynamic:
        decoupling.enable = True
