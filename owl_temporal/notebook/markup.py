"""HTML in which text stays text: whatever is not `Html` already is escaped.

Styles are inline and their colours suit light and dark themes, since a notebook keeps no style sheet of ours.
"""

import html
import re
from collections.abc import Iterable, Sequence

from owl_temporal.answering.naming import Naming
from owl_temporal.display import SHOWN
from owl_temporal.errors import counted
from owl_temporal.explaining.printing import one_line

GOOD, BAD, DOUBT = "#1a7f37", "#cf222e", "#9a6700"
_LONGEST = 500
_CELL = "padding:.25em .8em;vertical-align:top;white-space:normal;overflow-wrap:break-word;max-width:48em"


class Html(str):
    """Markup that needs no escaping."""


def escaped(text: object) -> Html:
    if isinstance(text, Html):
        return text
    return Html(html.escape(one_line(str(text))))


def joined(*parts: object) -> Html:
    return Html("".join(map(escaped, parts)))


def tag(name: str, *content: object, **attributes: str) -> Html:
    said = "".join(f' {key.rstrip("_")}="{escaped(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{said}>{joined(*content)}</{name}>")


def page(*content: object) -> str:
    # Without these classes, Jupyter typesets whatever stands between two dollar signs.
    return str(tag("div", *content, class_="owl-temporal tex2jax_ignore mathjax_ignore"))


def line(*content: object) -> Html:
    return tag("div", *content, style="margin:.4em 0")


def muted(*content: object) -> Html:
    return tag("span", *content, style="opacity:.7")


def footnote(*content: object) -> Html:
    return tag("div", *content, style="margin:.3em 0;opacity:.7;font-size:90%")


def badge(text: str, colour: str) -> Html:
    shape = "padding:0 .5em;border-radius:.7em;font-size:85%;white-space:nowrap;font-weight:600"
    return tag("span", text, style=f"background:{colour};color:#fff;{shape}")


def verdict(is_good: bool, good: str = "yes", bad: str = "no") -> Html:
    return badge(good, GOOD) if is_good else badge(bad, BAD)


def heading(text: str, *rest: object) -> Html:
    return tag("div", tag("b", text), " ", *rest, style="margin:.7em 0 .3em")


def indented(*content: object) -> Html:
    return tag("div", *content, style="margin:.2em 0 .2em .4em;padding-left:1em;border-left:2px solid #8884")


def folded(head: object, *content: object, is_open: bool = False) -> Html:
    summary = tag("summary", head, style="cursor:pointer")
    return tag("details", summary, indented(*content), style="margin:.4em 0", **({"open": ""} if is_open else {}))


def unbroken(text: object) -> Html:
    return tag("span", text, style="white-space:nowrap")


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}… ({len(text):,} characters)"


def term(spelling: str | None, naming: Naming) -> Html:
    """A label or a short name, with the whole term on hovering."""
    if spelling is None:
        return Html("")
    return tag("span", shortened(naming.term(spelling)), title=shortened(spelling))


def code(text: str, naming: Naming) -> Html:
    """A pattern or an axiom, with labels in place of codes."""
    style = "background:#4c78a82b;border-radius:.25em;padding:0 .25em"
    parts = (
        tag("span", shortened(label), title=part, style=style) if label else _with_whole_variables(part)
        for part, label in naming.parts(text)
    )
    return tag("span", *parts, style="font-family:monospace")


def _with_whole_variables(text: str) -> Html:
    """A browser would break the line after a question mark."""
    return joined(*(unbroken(part) if place % 2 else part for place, part in enumerate(re.split(r"(\?\w+)", text))))


def table(header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Iterable[int] = ()) -> Html:
    """The columns in `numbers` are aligned on the right."""
    right = set(numbers)

    def row(name: str, cells: Sequence[object]) -> Html:
        sides = ("right" if place in right else "left" for place in range(len(cells)))
        return tag(
            "tr", *(tag(name, c, style=f"text-align:{side};{_CELL}") for c, side in zip(cells, sides, strict=True))
        )

    head = tag("thead", row("th", header)) if header else ""
    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("table", head, body, style="margin:.3em 0;table-layout:auto;border-collapse:collapse")


def pairs(rows: Iterable[tuple[str, object]]) -> Html:
    return table((), ((muted(name), value) for name, value in rows))


def how_many(shown: int, total: int, noun: str, plural: str | None = None, rest: str = "") -> Html:
    """`rest` says where those are that were cut."""
    whole = counted(total, noun, plural)
    return footnote(whole if total <= shown else f"The first {shown:,} of {whole}. {rest}".strip())


def cut(total: int, noun: str, attribute: str) -> list[Html]:
    """A footnote, only where some were cut."""
    return [how_many(SHOWN, total, noun, rest=f"{attribute} has them all.")] * (total > SHOWN)
