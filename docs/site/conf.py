"""Sphinx's settings. Formulas become MathML, which browsers typeset with no script or font to fetch."""

import re

from docutils import nodes
from latex2mathml.converter import convert

import qmetts_pl

project, release = "qmetts-pl", qmetts_pl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["attrs_block", "attrs_inline", "dollarmath"]
myst_heading_anchors = 3
smartquotes = False

# The docstrings mark code as Markdown does.
default_role = "code"
napoleon_use_ivar = True
autodoc_default_options = {
    "members": True,
    "inherited-members": True,
    "exclude-members": "tree_flatten, tree_unflatten",
}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", project
html_static_path, html_css_files = ["style.css"], ["style.css"]
html_copy_source = html_show_copyright = html_use_index = False
# A browser lets no page on disk fetch another, as the excerpts would have to.
html_show_search_summary = False
html_math_renderer = "mathml"


def mathml(node, display):
    """A browser would space a ket's bar, and a slash, as it does a plus sign."""
    formula = convert(node.astext(), display=display)
    return re.sub(r"<mo(?=[^>]*>&#x000(7C|2F);)", '<mo lspace="0" rspace="0"', formula)


def inline_formula(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def displayed_formula(writer, node):
    writer.body.append(f'<div class="formula">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def keep_bars(app, what, name, documented, options, lines):
    """In our docstrings a bar is a ket or a magnitude, and never one of reStructuredText's substitutions."""
    lines[:] = [
        line if ">>>" in line else re.sub(r"(`.*?`)|\|", lambda m: m[1] or r"\|", line) for line in lines
    ]


def skip_foreign(app, what, name, member, skipped, options):
    """What a class inherits from PennyLane or from Python is documented there."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return skipped or not (getattr(function, "__module__", None) or "").startswith("qmetts_pl")


def setup(app):
    app.connect("autodoc-skip-member", skip_foreign)
    app.add_html_math_renderer("mathml", (inline_formula, None), (displayed_formula, None))
    app.connect("autodoc-process-docstring", keep_bars)
