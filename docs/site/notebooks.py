"""Run a tutorial as a notebook, and keep its output under a digest of its code."""

import hashlib
import json
import os
import tempfile
from pathlib import Path

import jupytext
import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

ROOT = Path(__file__).parents[2]
TUTORIALS = sorted(ROOT.glob("tutorials/*.py"))
CACHE = ROOT / "build" / "notebooks"

#: A tutorial must not teach a call that warns.
_SET_UP = """
%matplotlib inline
%config InlineBackend.figure_format = "retina"
import warnings, qmetts_pl
warnings.simplefilter("error", qmetts_pl.QMETTSWarning)
"""


def read(tutorial: Path) -> NotebookNode:
    notebook = jupytext.read(tutorial)
    notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return notebook


def run(tutorial: Path, afterwards: str = "") -> None:
    """Run it in a kernel of its own, store the output, and then run more code among its variables."""
    notebook = read(tutorial)
    cells = _code(notebook)
    notebook.cells = [nbformat.v4.new_code_cell(_SET_UP), *cells, nbformat.v4.new_code_cell(afterwards)]
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=None, startup_timeout=300, coalesce_streams=True)
        # Sockets in a private folder, where the default would be open ports.
        client.km = AsyncKernelManager(transport="ipc", ip=f"{folder}/kernel")
        with client.setup_kernel(cleanup_kc=True, cwd=folder, env={**os.environ, "PYTHONPATH": str(ROOT)}):
            for index, cell in enumerate(notebook.cells[:-1]):
                client.execute_cell(cell, index)
            # What goes to standard error is progress bars, and other packages' remarks.
            store(tutorial, [[out for out in cell.outputs if out.get("name") != "stderr"] for cell in cells])
            client.execute_cell(notebook.cells[-1], len(notebook.cells) - 1)


def store(tutorial: Path, outputs: list[list[NotebookNode]]) -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    _stored(tutorial).write_text(json.dumps(outputs), encoding="utf-8")


def with_output(tutorial: Path) -> NotebookNode:
    """The tutorial runs only if its code has changed, so its prose can be edited freely."""
    if not _stored(tutorial).exists():
        print(f"running {tutorial.name}", flush=True)
        run(tutorial)
    notebook = read(tutorial)
    stored = json.loads(_stored(tutorial).read_text(encoding="utf-8"))
    for cell, outputs in zip(_code(notebook), stored, strict=True):
        cell.outputs = nbformat.from_dict(outputs)
    return notebook


def _code(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _stored(tutorial: Path) -> Path:
    version = (ROOT / "qmetts_pl" / "_version.py").read_text(encoding="utf-8")
    content = json.dumps([version, *(cell.source for cell in _code(read(tutorial)))])
    return CACHE / f"{hashlib.sha256(content.encode()).hexdigest()[:16]}.json"
