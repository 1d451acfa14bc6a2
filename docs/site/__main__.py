"""Build the manual as a site that needs no network: `make docs`.

The pages in docs/ are plain Markdown, so that they also read well in the repository. They are copied, and
the copy gets what only Sphinx understands: the navigation, the reference and the gallery.
"""

import argparse
import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import main as sphinx_build

from .gallery import write_gallery
from .notebooks import ROOT

HERE = Path(__file__).parent


def navigation(index: str) -> str:
    """Each section of the index that lists pages becomes a section of the sidebar."""
    trees = []
    for caption, section in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", index, re.DOTALL | re.MULTILINE):
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", section, re.MULTILINE)
        entries = [f"{title} <{page}>" for title, page in pages]
        trees += ["", "```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"]
    return "\n".join(trees)


def reference(listed: re.Match[str]) -> str:
    """Each list of names becomes their docstrings."""
    directives = [
        f".. auto{'class' if name[0].isupper() else 'function'}:: qmetts_pl.{name}"
        for name in re.findall(r"`(\w+)`", listed[0])
    ]
    return "\n".join(["```{eval-rst}", *directives, "```", ""])


def for_sphinx(name: str, text: str) -> str:
    text = re.sub(r"\]\(\.\./tutorials/(\w+)\.py\)", r"](tutorials/\1.md)", text)
    text = text.replace("](../tutorials)", "](tutorials/index.md)")
    if name == "api.md":
        return re.sub(r"(^- `\w+`\n)+", reference, text, flags=re.MULTILINE)
    return text + navigation(text) if name == "index.md" else text


def build(site: Path, with_output: bool) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        shutil.copytree(HERE.parent, source, ignore=shutil.ignore_patterns(HERE.name))
        for page in source.glob("*.md"):
            page.write_text(for_sphinx(page.name, page.read_text(encoding="utf-8")), encoding="utf-8")
        write_gallery(source / "tutorials", with_output)
        options = [
            "--quiet",
            "--fail-on-warning",
            "--conf-dir",
            HERE,
            "--doctree-dir",
            Path(scratch, "trees"),
        ]
        return sphinx_build([str(part) for part in (*options, source, site)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m docs.site", description="Build the manual.")
    parser.add_argument("site", nargs="?", type=Path, default=ROOT / "build" / "site")
    parser.add_argument("--no-output", action="store_true", help="show the tutorials without running them")
    arguments = parser.parse_args()
    status = build(arguments.site, not arguments.no_output)
    if not status:
        print(f"Open {arguments.site / 'index.html'}")
    sys.exit(status)
