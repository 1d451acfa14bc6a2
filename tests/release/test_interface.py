"""Every released name, parameter, attribute and flag is still there. Later releases may add to them."""

import dataclasses
import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from functools import cache

import pytest

import qmetts_pl as qm
from qmetts_pl.cli import main
from tests.release.released import FOLDERS, in_each_release, recorded

#: Defaults that may become None, which then chooses from the model and the device.
MAY_BECOME_AUTOMATIC = {"bases", "chains", "dt"}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
REQUIRED = "required"


def parameters(function):
    """Each parameter's name, kind and default."""

    def default(value):
        return (
            REQUIRED if value is inspect.Parameter.empty else "callable" if callable(value) else repr(value)
        )

    # An exception has no signature.
    with suppress(ValueError):
        return [
            [p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()
        ]
    return []


def fields(cls):
    return [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []


@cache
def instances():
    """An object of each class that sets attributes as it is made."""
    pair = qm.z2_chain(2)
    return {
        "ITEProblem": qm.ITEProblem(pair, beta=1.0),
        "Evolution": qm.evolve(pair, "1+0", beta=1.0, method=qm.ExactITE()),
    }


def help_text(*command):
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as stop:
        main([*command, "--help"])
    assert stop.value.code == 0
    return printed.getvalue()


def commands():
    return re.search(r"\{([\w,-]+)\}", help_text())[1].split(",")


def flags(*command):
    """Each flag's choices, and how many values it takes: none, one, an optional one or several."""
    found = {}
    for entry in re.findall(r"^  (-\S+(?: \S+)*)", help_text(*command), re.MULTILINE):
        spellings = [spelling.partition(" ") for spelling in entry.split(", ")]
        value = spellings[-1][2]
        takes = (
            "several" if "..." in value else "optional" if value[:1] == "[" else "one" if value else "none"
        )
        choices = value[1:-1].split(",") if value[:1] == "{" else []
        found.update({flag: {"takes": takes, "choices": choices} for flag, _, _ in spellings})
    return found


def assert_accepts(function, released):
    """Every call that fitted the released parameters fits today's, and means the same."""
    current = parameters(function)
    by_name = {name: (position, kind, default) for position, (name, kind, default) in enumerate(current)}
    for position, (name, kind, default) in enumerate(released):
        if kind in VARIADIC:
            assert kind in [kind for _, kind, _ in current], name
            continue
        assert name in by_name, f"{function} lost {name}"
        new_position, new_kind, new_default = by_name[name]
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert kind not in POSITIONAL or new_position == position, name
        automatic = name in MAY_BECOME_AUTOMATIC and new_default == "None"
        assert default in (REQUIRED, new_default) or automatic, f"{name}={new_default}, not {default}"
    required = {name for name, kind, default in current if default == REQUIRED and kind not in VARIADIC}
    assert required <= {name for name, _, _ in released}


@pytest.mark.parametrize(("release", "name"), in_each_release("names"))
def test_a_released_name_keeps_its_parameters_and_members(release, name):
    released, value = recorded("names", release)[name], getattr(qm, name)
    assert name in qm.__all__
    if "parameters" in released:
        assert_accepts(value, released["parameters"])
    if "bases" not in released:
        return
    assert set(released["bases"]) <= {base.__name__ for base in value.__mro__}
    assert set(released["fields"]) <= set(fields(value))
    for method, signature in released["methods"].items():
        assert_accepts(getattr(value, method), signature)
    assert set(released["attributes"]) <= {*dir(instances().get(name, value)), *fields(value)}


@pytest.mark.parametrize("release", FOLDERS)
def test_the_released_commands_remain(release):
    assert set(recorded("flags", release)) - {""} <= set(commands())


@pytest.mark.parametrize(("release", "command"), in_each_release("flags"))
def test_a_command_keeps_its_flags_and_choices(release, command):
    current = flags(*command.split())
    for flag, released in recorded("flags", release)[command].items():
        assert flag in current
        assert current[flag]["takes"] == released["takes"], flag
        assert set(released["choices"]) <= set(current[flag]["choices"]), flag


@pytest.mark.parametrize(
    "changed",
    [
        lambda model, *, mu=0.0: None,
        lambda model, *, beta, mu=1.0: None,
        lambda model, *, beta, mu: None,
        lambda model, *, beta, mu=0.0, more: None,
        lambda *, model, beta, mu=0.0: None,
        lambda first=None, model=None, *, beta, mu=0.0: None,
    ],
)
def test_a_breaking_change_is_noticed(changed):
    released = parameters(lambda model, *, beta, mu=0.0: None)
    assert_accepts(lambda model, *, beta, mu=0.0, more=None: None, released)
    with pytest.raises(AssertionError):
        assert_accepts(changed, released)
