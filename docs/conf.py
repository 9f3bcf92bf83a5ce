"""How Sphinx makes a site of the manual. The README is its front page."""

from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

DOCS = Path(__file__).parent
# A page that is not listed is part of the reference.
CONTENTS = {
    "Tutorials": [
        "spreadsheet-tutorial",
        "plant-tutorial",
        "whole-plant-tutorial",
        "tutorial",
        "log-tutorial",
    ],
    "How to": ["how-to/*"],
    "Reference": [
        "workbench",
        "commands",
        "python",
        "signatures",
        "equipment-lists",
        "format",
        "plants",
        "plants/*",
    ],
    "Case studies": ["case-studies/*"],
    "Background": [
        "methods",
        "regenerative",
        "decomposition",
        "calendars",
        "large-models",
        "benchmarks",
        "architecture",
    ],
}

project = html_title = "regenpoint"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the -- of a flag into a dash
suppress_warnings = ["misc.highlighting_failure"]  # a model's text is not quite YAML
autodoc_default_options = {"members": True, "undoc-members": True}
toc_object_entries_show_parents = "hide"


def front_page(app, name, source):
    if name != "index":
        return
    listed = {"index", *(page for pages in CONTENTS.values() for page in pages)}
    others = sorted({path.stem for path in DOCS.glob("*.md")} - listed)
    source[0] = (DOCS.parent / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    for caption, pages in {**CONTENTS, "Reference": CONTENTS["Reference"] + others}.items():
        lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", "", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def typeset(writer, node):
    """As MathML, a formula needs no script and no network."""
    if isinstance(node, nodes.math_block):
        block = convert(node.astext(), display="block")
        writer.body.append(f'<div style="overflow: auto hidden; padding: .5em 0">{block}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", front_page)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
