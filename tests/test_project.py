import ast
import re
import subprocess
import sys
from pathlib import Path

import qmetts_pl as qm

ROOT = Path(__file__).parents[1]
LAYERS = ["stabilizer", "models", "bases", "ite", "statistics", "sampling", "analysis", "studies"]
PUBLIC = [name for name in qm.__all__ if name != "__version__"]


def test_each_package_imports_only_from_those_before_it():
    for position, layer in enumerate(LAYERS):
        for path in ROOT.glob(f"qmetts_pl/{layer}/*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            outer = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 2}
            assert {name for name in outer if not name.startswith("_")} <= set(LAYERS[:position]), path


def test_every_public_name_has_an_example_and_is_in_the_reference():
    assert [name for name in PUBLIC if ">>>" not in getattr(qm, name).__doc__] == []
    listed = re.findall(
        r"^::: qmetts_pl\.(\w+)", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted(PUBLIC)


def test_the_manual_builds_without_a_warning(tmp_path):
    command = [
        sys.executable,
        "-m",
        "mkdocs",
        "build",
        "--strict",
        "-f",
        ROOT / ".mkdocs.yml",
        "-d",
        tmp_path / "site",
    ]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "WARNING" not in built.stderr
    assert "Sample thermal averages" in (tmp_path / "site/api.html").read_text(encoding="utf-8")


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {qm.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
