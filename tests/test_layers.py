"""The rules of docs/architecture.md, read off the source."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    "stabilizer",
    "models",
    "bases",
    "states",
    "circuits",
    "devices",
    "ite",
    "statistics",
    "sampling",
    "analysis",
    "studies",
    "cli",
]
#: These are written as a user's methods are: they import the package itself, and use it once it is whole.
OUTSIDERS = {"qmetts_pl.ite.methods._probabilistic", "qmetts_pl.ite.methods._double_bracket"}
NAMEDTUPLE_API = {"_replace", "_asdict", "_fields", "_make"}


class Module:
    def __init__(self, path, text):
        parts = Path(path).with_suffix("").parts
        self.name = ".".join(parts).removesuffix(".__init__")
        self.package = ".".join(parts[:-1])
        self.nodes = list(ast.walk(ast.parse(text)))

    @property
    def layer(self):
        return layer_of(self.name)

    def imports(self):
        """(module, name), those inside functions and under TYPE_CHECKING included."""
        for node in self.nodes:
            if isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), self.package)
                yield from ((source, alias.name) for alias in node.names if source.startswith("qmetts_pl"))
            elif isinstance(node, ast.Import):
                yield from ((alias.name, "") for alias in node.names if alias.name.startswith("qmetts_pl"))

    def defined(self):
        for node in self.nodes:
            if isinstance(node, ast.FunctionDef):
                yield node.name
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_own(node):
                yield node.attr
            elif isinstance(node, ast.ClassDef):
                fields = (part for part in node.body if isinstance(part, ast.Assign | ast.AnnAssign))
                yield from (n.id for field in fields for n in ast.walk(field) if isinstance(n, ast.Name))

    def private_attributes_of_others(self):
        for node in self.nodes:
            if isinstance(node, ast.Attribute) and is_private(node.attr) and not is_own(node):
                yield node.attr


def layer_of(name):
    """None for the small helpers at the top, which every package may use."""
    return next((part for part in name.split(".")[1:2] if part in LAYERS), None)


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMEDTUPLE_API


def is_own(attribute):
    return isinstance(attribute.value, ast.Name) and attribute.value.id in ("self", "cls")


def wrong_imports(modules):
    for module in modules:
        for source, name in module.imports():
            theirs = layer_of(source)
            if theirs in (None, module.layer) or module.name in ("qmetts_pl", "qmetts_pl.__main__"):
                continue
            upwards = module.layer is not None and LAYERS.index(theirs) < LAYERS.index(module.layer)
            if not upwards or source != f"qmetts_pl.{theirs}" or is_private(name):
                yield module.name, source


def cycle(modules):
    known = {module.name for module in modules}
    graph = {
        module.name: {
            f"{source}.{name}" if f"{source}.{name}" in known else source for source, name in module.imports()
        }
        for module in modules
        if module.name not in OUTSIDERS
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def trespasses(modules):
    """Private attributes that another package defines. Those of the plugins' objects are defined in none."""
    defined = {}
    for module in modules:
        defined.setdefault(module.layer, set()).update(module.defined())
    for module in modules:
        for name in module.private_attributes_of_others():
            if name not in defined[module.layer] and any(name in names for names in defined.values()):
                yield module.name, name


@pytest.fixture(scope="module")
def modules():
    return [
        Module(p.relative_to(ROOT), p.read_text(encoding="utf-8")) for p in ROOT.glob("qmetts_pl/**/*.py")
    ]


def test_every_package_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("qmetts_pl/*/__init__.py")} == set(LAYERS)


def test_each_package_imports_only_what_those_above_it_offer(modules):
    assert list(wrong_imports(modules)) == []


def test_no_modules_import_each_other(modules):
    assert cycle(modules) is None


def test_no_package_uses_a_private_attribute_of_another(modules):
    assert list(trespasses(modules)) == []


def test_only_a_methods_own_files_ask_for_its_class(modules):
    own = [module for module in modules if module.name.startswith("qmetts_pl.ite.methods")]
    methods = {
        node.name for m in own for node in m.nodes if isinstance(node, ast.ClassDef) and "ITE" in node.name
    }
    assert {"QITE", "AdaptiveQITE", "ExactITE"} <= methods
    for module in set(modules) - set(own):
        for node in module.nodes:
            is_instance = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance"
            if is_instance or isinstance(node, ast.Compare):
                assert not methods & {n.id for n in ast.walk(node) if isinstance(n, ast.Name)}, module.name


def test_the_checks_catch_each_fault():
    model = Module("qmetts_pl/models/_a.py", "from ..ite import b\nclass A:\n    def f(self): self._own = 1")
    first = Module("qmetts_pl/ite/_b.py", "from ..models._a import A\nfrom ._c import c\nA()._own")
    second = Module("qmetts_pl/ite/_c.py", "def c():\n    from ._b import b")
    faulty = [model, first, second]
    assert list(wrong_imports(faulty)) == [(model.name, "qmetts_pl.ite"), (first.name, model.name)]
    assert set(cycle(faulty)) == {first.name, second.name}
    assert list(trespasses(faulty)) == [(first.name, "_own")]
