"""A derivation as HTML, with its formulas in MathML, which browsers typeset by themselves."""

from __future__ import annotations

import html
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element

from regenpoint.present.document import to_html
from regenpoint.present.formulas.latex import LatexPrinter
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.outline import Equations, Prose, outline
from regenpoint.present.formulas.printer import broken
from regenpoint.symbolic.derivation import Derived

_WIDTH = 30.0  # in ems


def derivation_mathml(derived: Derived) -> str:
    printer = LatexPrinter(Notation(derived))
    blocks = []
    for part in outline(derived, printer.notation):
        if isinstance(part, Prose):
            words = (
                html.escape(word) if isinstance(word, str) else _math(printer.inline(word).text)
                for word in part.parts
            )
            blocks.append(f"<p>{''.join(words)}</p>")
        elif isinstance(part, Equations):
            blocks.append('<div class="equations">')
            for left, right in part.rows:
                first, *more = broken(printer.tokens(right), _WIDTH)
                lines = [f"{printer.inline(left).text} = {first}", *(f"{{}}{m}" for m in more)]
                shown = "".join(_math(line, "block") for line in lines)
                blocks.append(f'<div class="equation">{shown}</div>')
            blocks.append("</div>")
        else:
            blocks.append(to_html([part]))
    return "\n".join(blocks)


def _math(latex: str, display: str = "inline") -> str:
    # The library's own function for text would unescape the users' names, not only its symbols.
    element = convert_to_element(latex, display=display)
    return tostring(element, encoding="unicode").replace("&amp;#x", "&#x")
