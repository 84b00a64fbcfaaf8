"""Each of the library's objects as HTML."""

import re
from collections.abc import Iterator
from functools import singledispatch

import polars as pl

from owl_temporal.answering.answer import Answer
from owl_temporal.answering.naming import Naming, prefixes_in, told_apart
from owl_temporal.answering.result import TemporalResult
from owl_temporal.checking.conflicts import ShownConflict, when
from owl_temporal.checking.report import Report, Violation
from owl_temporal.display import SHOWN
from owl_temporal.errors import counted, listed
from owl_temporal.explaining import explanation
from owl_temporal.explaining.attrition import Attrition
from owl_temporal.explaining.explanation import Explanation, Interval, Step
from owl_temporal.kb import TemporalKB
from owl_temporal.notebook import markup as m
from owl_temporal.notebook.markup import Html
from owl_temporal.ontology.axioms import Kind
from owl_temporal.profile import Profile
from owl_temporal.search import Matches
from owl_temporal.summary import Summary
from owl_temporal.terms import RDF, STANDARD_PREFIXES, XSD, datatype_of, is_built_in, literal, local_name

_GRADES = {"sure": m.GOOD, "likely": m.DOUBT, "possible": "#6e7781"}
_WHEN = "when:"
_NUMBERS = [XSD.integer, XSD.decimal, XSD.double, XSD.float]


@singledispatch
def html_of(shown: object) -> str:
    raise NotImplementedError


@html_of.register
def _(kb: TemporalKB) -> str:
    """Only what is known without reading the facts. `summary` does that."""
    schema, facts = kb._model.schema, kb._model.facts
    signature, record = schema.ontology.signature, facts.record
    properties = {
        name for name in signature[Kind.ObjectProperty] | signature[Kind.DataProperty] if not is_built_in(name)
    }
    sizes = [
        counted(len(schema.classes), "class", "classes"),
        counted(len(properties), "property", "properties"),
        counted(len(schema.temporal), "temporal axiom"),
    ]
    triples = facts.count()
    first, last = map(record.clock.show, record.span)
    rows: list[tuple[str, object]] = [
        ("Ontology", ", ".join(sizes)),
        ("Data", counted(triples, "triple")),
        ("Time", f"{first} to {last}, by the {record.clock.unit}" if record.has_times else "none is named"),
    ]
    own = [f"{name}: <{iri}>" for name, iri in sorted(prefixes_in(kb._model).items()) if name not in STANDARD_PREFIXES]
    rows += [("Prefixes", m.code(listed(own, 4), Naming()))] * bool(own)
    return m.page(m.heading("Knowledge base"), m.pairs(rows))


@html_of.register
def _(result: TemporalResult) -> str:
    answer, origin = result._answer, result._origin
    if result.type == "ASK":
        return m.page(m.verdict(answer.holds, "true", "false"))
    terms = (term for column in answer.rows.head(SHOWN).iter_columns() for term in column)
    naming = (
        Naming.of(origin.model, terms, (), answer.prefixes) if origin else Naming(STANDARD_PREFIXES | answer.prefixes)
    )
    is_graded = origin is not None and str(origin.options[1]).lower() == "all"
    return m.page(rows_of(answer, naming, "to_polars() and to_pandas() give them all.", is_graded))


def rows_of(answer: Answer, naming: Naming, rest: str, is_graded: bool = False) -> Html:
    """The first rows. `rest` says where the others are."""
    rows = answer.rows.head(SHOWN)
    grades = {literal(grade): m.badge(grade, colour) for grade, colour in _GRADES.items() if is_graded}

    def cell(column: str, term: str | None) -> Html:
        return (column == "grade" and grades.get(term or "")) or m.term(term, naming)

    numbers = rows.select(
        datatype_of(pl.col(name).drop_nulls()).is_in(_NUMBERS).fill_null(False).all().alias(name)
        for name in rows.columns
    )
    cells = (list(map(cell, rows.columns, row)) for row in rows.rows())
    table = m.table(rows.columns, cells, (n for n, column in enumerate(numbers) if column[0])) if rows.width else ""
    noun = "triple" if answer.is_graph else "row"
    return m.joined(table, m.how_many(SHOWN, answer.height, noun, rest=rest))


@html_of.register
def _(matches: Matches) -> str:
    if not matches:
        return m.page(m.line("No class has these words in a label, a synonym or its name."))
    rows = [
        [
            m.joined(
                m.shortened(match.label or ""), m.muted(f" = {m.shortened(match.synonym)}") if match.synonym else ""
            ),
            m.tag("span", match.name, title=match.iri, style="font-family:monospace"),
            f"{match.facts:,}",
            f"{match.direct_facts:,}",
        ]
        for match in matches[:SHOWN]
    ]
    return m.page(
        m.table(["class", "name", "facts", "direct"], rows, (2, 3)),
        m.how_many(SHOWN, len(matches), "class", "classes", "Add a word to narrow them."),
        m.footnote("facts: those that state the class or one below it. direct: those that state the class itself."),
        m.footnote("A query may find more, where the ontology infers a class from relations or over time."),
    )


@html_of.register
def _(summary: Summary) -> str:
    span = f"{summary.first} to {summary.last}, by the {summary.unit}" if summary.first else "none is named"
    unknown = summary.unknown_codes
    rows: list[tuple[str, object]] = [
        ("Facts", f"{summary.facts:,}"),
        ("Individuals", f"{summary.individuals:,}"),
        ("Time", span),
        ("Codes", f"The ontology knows {summary.codes - len(unknown):,} of the data's {summary.codes:,}"),
    ]
    parts = [m.heading("Summary"), m.pairs(rows)]
    if unknown:
        naming = summary._naming
        codes = [(naming.name(f"<{iri}>"), m.shortened(naming.labels.get(f"<{iri}>", ""))) for iri in unknown[:SHOWN]]
        parts += [m.heading("Unknown codes", m.muted("No broader class finds these.")), m.table((), codes)]
        parts.append(m.how_many(SHOWN, len(unknown), "code", rest="unknown_codes has them all."))
    if summary.left_out:
        left_out = [(source, reason, f"{number:,}") for source, reason, number in summary.left_out[:SHOWN]]
        parts += [m.heading("Left out"), m.table(["source", "reason", "rows"], left_out, [2])]
        parts += m.cut(len(summary.left_out), "reason", "left_out")
    return m.page(*parts, *map(m.footnote, summary.notes[:SHOWN]), *m.cut(len(summary.notes), "note", "notes"))


@html_of.register
def _(profile: Profile) -> str:
    parts, naming = [], profile._naming
    for name in ("el", "ql"):
        found = [violation for violation in profile.violations if violation.profile == name]
        count = m.muted(" ", counted(len(found), "violation")) if found else ""
        parts.append(m.heading(f"OWL 2 {name.upper()}", m.verdict(not found), count))
        if found:
            rows = [(m.code(v.axiom, naming), naming.text(v.reason)) for v in found[:SHOWN]]
            parts += [m.table(["axiom", "reason"], rows), *m.cut(len(found), "violation", "violations")]
    parts.append(m.heading("Temporal axioms", f"{profile.temporal_axioms:,}" if profile.temporal_axioms else "none"))
    if profile.temporal_axioms:
        parts.append(m.table(["fragment", "", "complexity, or why not"], _fragments(profile)))
    return m.page(*parts, m.heading("Reasoning", "is " + profile.reasoning))


def _fragments(profile: Profile) -> Iterator[tuple[object, ...]]:
    for name, (data, combined, depth) in profile.temporal.items():
        yield name, m.verdict(True), f"data: {data}; combined: {combined}" + f"; depth {depth}" * (depth is not None)
    for (reason, *axioms), names in profile._exclusions().items():
        shown = (m.line(m.code(axiom, profile._naming)) for axiom in axioms[:SHOWN])
        why = m.joined(profile._naming.text(reason), *shown, *m.cut(len(axioms), "axiom", "temporal_violations"))
        yield ", ".join(names), m.verdict(False), why


@html_of.register
def _(report: Report) -> str:
    naming = report._naming
    if report.ontology_conflict:
        cause = " The ontology contradicts itself, so no facts and no shapes were checked."
        axioms = (m.line(m.code(axiom, naming)) for axiom in report.ontology_conflict)
        parts = [m.heading("Consistent", m.verdict(False), cause), m.indented(*axioms)]
    else:
        count = m.muted(" ", counted(len(report.conflicts), "conflict")) if report.conflicts else ""
        parts = [m.heading("Consistent", m.verdict(report.consistent), count)]
        if report.conflicts:
            rows = [_conflict(number, conflict, report) for number, conflict in enumerate(report.conflicts[:SHOWN], 1)]
            parts += [m.table(["#", "these facts", "contradict these axioms"], rows, [0])]
            parts += m.cut(len(report.conflicts), "conflict", "conflicts")
    parts += _violations("Vocabulary", "", report.vocabulary, naming, "vocabulary")
    if report.violations is not None:
        span = "" if report.start is None else when(report.start, report.end)
        facts = "on the facts that are in no conflict" * bool(report.conflicts)
        parts += _violations("Shapes", ", ".join(filter(None, [span, facts])), report.violations, naming, "violations")
        if report.idle_shapes:
            parts.append(
                m.line(f"No node is ever a target of {listed(list(map(naming.name, report.idle_shapes)), 10)}.")
            )
    return m.page(*parts)


def _conflict(number: int, conflict: ShownConflict, report: Report) -> tuple[object, ...]:
    naming, facts = report._naming, []
    notes = [text.removeprefix(_WHEN).strip() for text in conflict.lines({}, report.unit) if text.startswith(_WHEN)]
    for place, fact in enumerate(conflict.facts, 1):
        verb = "a" if fact.predicate == RDF.type else m.term(fact.predicate, naming)
        sources = listed([*map(naming.name, fact.graphs), *fact.tables]) or "the default graph"
        triple = m.joined(m.term(fact.subject, naming), " ", m.muted(verb), " ", m.term(fact.object, naming))
        time = m.muted(m.unbroken(when(fact.start, fact.end)), f", in {sources}")
        facts.append(m.tag("div", m.muted(f"{place}. ") if notes else "", m.tag("b", triple), " ", time))
    axioms = (m.tag("div", m.code(axiom, naming)) for axiom in conflict.axioms)
    return number, m.joined(*facts, *(m.tag("div", m.muted(note)) for note in notes)), m.joined(*axioms)


def _violations(title: str, scope: str, violations: list[Violation], naming: Naming, attribute: str) -> Iterator[Html]:
    yield m.heading(
        title, m.verdict(not violations, "no violation", counted(len(violations), "violation")), m.muted(" ", scope)
    )
    shown = violations[:SHOWN]
    columns: dict[str, list[str]] = {
        "focus": [m.term(v.focus, naming) for v in shown],
        "from": ["" if v.start is None else m.unbroken(v.start) for v in shown],
        "to": ["" if v.end is None else m.unbroken(v.end) for v in shown],
        "path": [_path(v.path, naming) for v in shown],
        "value": [m.term(v.value, naming) for v in shown],
        "shape": [m.term(v.shape, naming) for v in shown],
        "severity": [local_name(v.severity) for v in shown],
        "message": [m.shortened(v.message) for v in shown],
    }
    if columns := {name: cells for name, cells in columns.items() if any(cells)}:
        yield m.table(list(columns), zip(*columns.values(), strict=True))
        yield from m.cut(len(violations), "violation", attribute)


def _path(path: str | None, naming: Naming) -> str:
    return re.sub("<[^>]*>", lambda iri: naming.term(iri[0]), path or "")


@html_of.register
def _(found: Explanation) -> str:
    naming = Naming(labels=told_apart(found.labels, {}))
    grade = m.badge(found.grade, _GRADES[found.grade]) if found.grade else ""
    notes = (
        m.tag("div", m.code(text, naming) if text[:1] == " " else _prose(text, naming))
        for note in found.notes
        for text in note.split("\n")
    )
    steps = list(found.tree.walk())[1:]
    shown = {id(step) for step in steps[: 10 * SHOWN]}
    return m.page(
        m.line(m.verdict(found.holds, "holds", "fails"), " ", grade, " ", m.tag("b", _prose(found.verdict, naming))),
        m.line(*notes) if found.notes else "",
        *(_step(step, found.tree.times, naming, shown, found.holds) for step in found.tree.steps),
        m.how_many(len(shown), len(steps), "step", rest="print() shows them all.") if len(steps) > len(shown) else "",
    )


def _prose(text: str, naming: Naming) -> Html:
    return m.joined(*(m.tag("span", label, title=part) if label else part for part, label in naming.parts(text)))


def _step(step: Step, outer: tuple[Interval, ...], naming: Naming, shown: set[int], is_proof: bool) -> Html:
    """In a proof, why something under a NOT fails is a side matter, and starts folded."""
    if id(step) not in shown:
        return Html("")
    if step.kind in ("fact", "axiom"):
        return m.line(m.muted(step.kind), " ", m.code(step.text, naming), " ", m.muted(_prose(step.reason, naming)))
    times = explanation.when(step.times) if step.times != outer else ""
    said = " ".join(filter(None, [times and f"{times[0].upper()}{times[1:]}.", step.reason]))
    head = m.joined(m.verdict(step.holds, "holds", "fails"), " ", m.code(step.text, naming))
    note = m.footnote(_prose(said, naming)) if said else ""
    below = m.joined(*(_step(inner, step.times, naming, shown, is_proof) for inner in step.steps))
    if not below:
        return m.line(head, note)
    return m.folded(head, note, below, is_open=step.holds or not is_proof)


@html_of.register
def _(attrition: Attrition) -> str:
    most = max((row.remaining or 0 for row in attrition.criteria), default=0) or 1

    def bar(remaining: int | None) -> Html:
        filled = m.tag(
            "div", style=f"background:#4c78a8;height:.8em;margin-top:.3em;width:{(remaining or 0) / most:.1%}"
        )
        return m.tag("div", filled, style="width:7em")

    def number(count: int | None) -> str:
        return "-" if count is None else f"{count:,}"

    rows = [
        (
            row.number,
            m.joined(m.code(row.criterion, attrition._naming), m.footnote(row.note) if row.note else ""),
            number(row.remaining),
            bar(row.remaining),
            number(row.removed),
            number(row.removed_alone),
        )
        for row in attrition.criteria
    ]
    return m.page(
        m.table(["#", "criterion", "remaining", "", "removed", "removed alone"], rows, (0, 2, 4, 5)),
        m.footnote(f"remaining: the distinct ?{attrition.subject} that meet this criterion and those above it."),
        m.footnote("removed alone: how many more would meet all the criteria without this one."),
    )
