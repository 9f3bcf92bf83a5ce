"""A model's state diagram as Graphviz source."""

from regenpoint.errors import LimitError
from regenpoint.methods.compiler import process_of
from regenpoint.model.description import Description
from regenpoint.model.measures import STATUSES
from regenpoint.present.document import printable
from regenpoint.present.drawing.graph import GraphNode, whole_graph
from regenpoint.present.drawing.style import ACTIVITY_COLOUR, FILLS, OUTLINES, SHAPES

MOST_DOT_STATES = 20_000


def dot_source(description: Description) -> str:
    """Every state and transition. Nodes are numbered, so users' text appears in labels only."""
    size = process_of(description, any_start=True).size
    if size > MOST_DOT_STATES:
        raise LimitError(
            f"the model has {size:,} states, past the limit of {MOST_DOT_STATES:,} for DOT. "
            "'regenpoint diagram' draws a summary of a model of any size",
            description.place,
        )
    graph = whole_graph(description)
    lines = [
        "digraph states {",
        f"  label={_quoted(printable(description.name or ''))};",
        "  rankdir=LR;",
        '  node [style=filled, fontname="Helvetica"];',
        '  edge [fontname="Helvetica", fontsize=11];',
    ]
    for index, node in enumerate(graph.nodes):
        status = node.status
        text = node.text + "\n•" * node.regenerates
        lines.append(
            f"  n{index} [label={_quoted(text)}, "
            f"tooltip={_quoted(node.label or STATUSES[status])}, "
            f'shape={SHAPES[status]}, color="{OUTLINES[status]}", fillcolor="{FILLS[status]}"'
            f"{', penwidth=3' * node.initial}{_pinned(node)}];"
        )
    for arrow in graph.arrows:
        style = f', style=dashed, color="{ACTIVITY_COLOUR}"' * arrow.completes
        lines.append(f"  n{arrow.source} -> n{arrow.target} [label={_quoted(arrow.text)}{style}];")
    return "\n".join([*lines, "}", ""])


def _pinned(node: GraphNode) -> str:
    """For neato, which reads inches."""
    return (
        ""
        if node.position is None
        else ', pos="{:g},{:g}!"'.format(*(1.5 * x for x in node.position))
    )


def _quoted(text: str) -> str:
    # Graphviz expands backslash escapes such as \N, and HTML entities, even in plain strings.
    escaped = text.replace("&", "&amp;").replace("\\", "\\\\").replace('"', '\\"')
    return '"' + escaped.replace("\n", "\\n") + '"'
