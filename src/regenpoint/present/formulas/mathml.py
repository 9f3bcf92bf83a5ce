"""A derivation as HTML, with its formulas in MathML, which browsers typeset by themselves."""

from __future__ import annotations

import html
from collections.abc import Sequence
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element

from regenpoint.present.document import to_html
from regenpoint.present.formulas.latex_printer import LatexPrinter
from regenpoint.present.formulas.notation import Notation
from regenpoint.present.formulas.outline import outline
from regenpoint.present.formulas.parts import Equations, Glossary, Prose, Word, entry_words
from regenpoint.present.formulas.printer import broken
from regenpoint.symbolic.derived import Derived

_WIDTH = 30.0  # in ems


def derivation_mathml(derived: Derived, sections: Sequence[str]) -> str:
    printer = LatexPrinter(Notation(derived))
    blocks = []

    def sentence(words: Sequence[Word]) -> str:
        return "".join(
            html.escape(w) if isinstance(w, str) else _math(printer.line(w)) for w in words
        )

    for _, part in outline(derived, printer.notation, sections):
        if isinstance(part, Prose):
            blocks.append(f"<p>{sentence(part.parts)}</p>")
        elif isinstance(part, Glossary):
            items = (sentence(entry_words(own, meaning)) for own, meaning in part.entries)
            blocks.append(f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>")
        elif isinstance(part, Equations):
            blocks.append('<div class="equations">')
            for left, right in part.rows:
                first, *more = broken(printer.tokens(right), _WIDTH)
                lines = [f"{printer.line(left)} = {first}", *(f"{{}}{m}" for m in more)]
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
