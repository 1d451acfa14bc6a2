import re
import subprocess
import sys
from pathlib import Path

import qmetts_pl as qm
from qmetts_pl.statistics import FLAGS

ROOT = Path(__file__).parents[1]
PUBLIC = [name for name in qm.__all__ if name != "__version__"]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def test_every_public_name_has_an_example_and_is_in_the_reference():
    assert [name for name in PUBLIC if ">>>" not in getattr(qm, name).__doc__] == []
    assert sorted(re.findall(r"^- `(\w+)`$", page("api"), re.MULTILINE)) == sorted(PUBLIC)


def test_every_flag_has_its_entry_and_its_remedy():
    section = page("flags").partition("\n## Flags\n")[2].partition("\n## ")[0]
    entries = dict(re.findall(r"^### (\w+)\n(.*?)(?=^#|\Z)", section, re.DOTALL | re.MULTILINE))
    assert list(entries) == list(FLAGS)
    for flag, printed in FLAGS.items():
        assert "**Remedy:**" in entries[flag]
        assert f"[`{flag}`](#{flag})" in page("flags")
        assert printed.partition("; ")[2]


def test_the_manual_builds_without_a_warning_and_needs_no_network(tmp_path):
    """A page outside the navigation, and a link to a missing page or heading, are warnings."""
    command = [sys.executable, "-m", "docs.site", "--no-output", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    pages = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    assert "Sample thermal averages" in pages["api"]
    assert "<mfrac>" in pages["primer"]
    assert "metts" in (tmp_path / "searchindex.js").read_text(encoding="utf-8").lower()
    for tutorial in ROOT.glob("tutorials/*.py"):
        assert f"{tutorial.stem}.ipynb" in pages[tutorial.stem]
    assert not re.findall(r'<(?:script|link|img)[^>]*="(?:https?:)?//.*', "".join(pages.values()))


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {qm.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
