"""The tutorials as pages, with their output and downloads, and the gallery that leads to them."""

import base64
import re
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from . import notebooks

_INTRODUCTION = """# Tutorials

Read the [primer](../primer.md) first, and the first two tutorials in order. After that, pick what you need.
Each can be downloaded as a notebook, and is a plain script in the repository's `tutorials/`.
"""


def write_gallery(folder: Path, with_output: bool) -> None:
    folder.mkdir()
    cards = []
    for number, tutorial in enumerate(notebooks.TUTORIALS, 1):
        notebook = notebooks.with_output(tutorial) if with_output else notebooks.read(tutorial)
        nbformat.write(notebook, folder / f"{tutorial.stem}.ipynb")
        shutil.copy(tutorial, folder)
        title = _write_page(notebook, folder / f"{tutorial.stem}.md")
        cover = folder / f"{tutorial.stem}-1.png"
        picture = f"![]({cover.name}) " if cover.exists() else ""
        cards.append(f"- [{picture}{number}. {title}]({tutorial.stem}.md)")
    contents = ["```{toctree}", ":hidden:", *(tutorial.stem for tutorial in notebooks.TUTORIALS), "```"]
    lines = [_INTRODUCTION, "{.gallery}", *cards, "", *contents]
    (folder / "index.md").write_text("\n".join(lines), encoding="utf-8")


def _write_page(notebook: NotebookNode, page: Path) -> str:
    """Returns the title."""
    heading, _, rest = "\n\n".join(_blocks(notebook, page)).partition("\n")
    downloads = (
        f"Download as a {{download}}`notebook <{page.stem}.ipynb>` "
        f"or a {{download}}`script <{page.stem}.py>`."
    )
    page.write_text(f"{heading}\n\n{downloads}\n{rest}\n", encoding="utf-8")
    return heading.removeprefix("# ")


def _blocks(notebook: NotebookNode, page: Path) -> Iterator[str]:
    pictures = 0
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            # In the repository the tutorials lie beside docs/, and here within it.
            yield re.sub(r"\]\((\w+)\.py\)", r"](\1.md)", cell.source.replace("](../docs/", "](../"))
            continue
        yield f"```python\n{cell.source}\n```"
        for output in cell.outputs:
            data = output.get("data") or {"text/plain": output.text}
            if "image/png" in data:
                pictures += 1
                picture = page.with_name(f"{page.stem}-{pictures}.png")
                picture.write_bytes(base64.b64decode(data["image/png"]))
                width = output.metadata["image/png"]["width"]
                yield f"![The figure that the code above draws]({picture.name}){{width={width}px}}"
            else:
                shown = data.get("text/html") or f"<pre>{escape(data['text/plain'])}</pre>"
                yield f'```{{raw}} html\n<div class="output">{shown}</div>\n```'
