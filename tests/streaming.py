"""Facts as a stream, for the tests of `watch`."""

import csv
import io
import itertools

from support import BASE, PREFIXES

from owl_temporal.answering import formats
from owl_temporal.repairs.semantics import Semantics
from owl_temporal.watching.streams import follow
from owl_temporal.watching.watch import Monitor

OT = "https://w3id.org/owl-temporal#"
FORMS = ["table", "times first", "facts first", "times inside", "contents", "ends later", "quads"]


def lines_of(answer):
    _, *rows = csv.reader(io.StringIO(formats.serialize(answer, "csv").decode()))
    return [",".join(row).replace(BASE, "") for row in rows]


def monitor(kb, query, delay=0, strict=False, **semantics):
    chosen = Semantics.chosen(semantics.get("world", "minimal"), semantics.get("repairs"), None)
    return Monitor(kb._model, kb._parse(PREFIXES + query), chosen, delay, strict)


def timed_rows(watcher, chunks):
    """Each row, with the number of chunks that had been read when it came. The end of input counts as one more."""
    found, count = [], 0

    def counted():
        nonlocal count
        for chunk in chunks:
            count += 1
            yield chunk if isinstance(chunk, bytes) else chunk.encode()
        count += 1

    follow(watcher, counted(), "input", lambda answer: found.extend((row, count) for row in lines_of(answer)))
    return found


def watched(kb, query, chunks, **options):
    return sorted(row for row, _ in timed_rows(monitor(kb, query, **options), chunks))


def in_order(facts):
    return sorted(facts, key=lambda fact: (fact[1] is not None, fact[1] or 0, fact[2] is not None))


def stream(facts, form, spell=str):
    """The lines that state (triple, start, end) in the given order."""
    if form == "table":
        cells = ((*triple, *("" if t is None else spell(t) for t in ends)) for triple, *ends in facts)
        return ["subject,predicate,object,from,to\n", *(",".join(row) + "\n" for row in cells)]

    def term(name):
        if form != "quads" or name[0] == '"':
            return name
        if name.lstrip("-").isdigit():
            return f'"{name}"^^<http://www.w3.org/2001/XMLSchema#integer>'
        name = name.replace("ot:", OT) if name.startswith("ot:") else BASE + name[1:] if name != "a" else None
        return f"<{name or 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type'}>"

    def line(*names):
        return " ".join(map(term, names)) + " .\n"

    head, lines, open_ends = [] if form == "quads" else [PREFIXES + "\n"], [], []
    for number, (triple, start, end) in enumerate(facts):
        graph = f":g{number}"
        ends = {"at": start} if start == end else {"from": start, "to": end}
        times = [
            line(graph, f"ot:{name}", str(t) if spell is str else f'"{spell(t)}"')
            for name, t in ends.items()
            if t is not None
        ]
        fact = line(*triple, graph) if form == "quads" else f"{graph} {{ {line(*triple)} }}\n"
        if start is not None:
            lines += [text for last, text in open_ends if last < start]
            open_ends = [(last, text) for last, text in open_ends if last >= start]
        if not times:
            lines.append(line(*triple))
        elif form == "facts first":
            lines += [fact, *reversed(times)]
        elif form == "times inside":
            lines += [f"{graph} {{\n", line(*triple), *times, "}\n"]
        elif form == "contents":
            head += times
            lines.append(fact)
        elif form == "ends later" and len(times) == 2:
            lines += [times[0], fact]
            open_ends.append((end, times[1]))
        else:
            lines += [*times, fact]
    return [*head, *lines, *(text for _, text in open_ends)]


def cut(lines, places):
    """The same bytes, cut at these shares of their length."""
    content = "".join(lines).encode()
    ends = sorted({0, len(content), *(int(place * len(content)) for place in places)})
    return [content[first:last] for first, last in itertools.pairwise(ends)]
