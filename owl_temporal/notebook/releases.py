"""A difference between two releases of an ontology, and a module, as HTML."""

import re
from collections.abc import Iterator

import polars as pl

from owl_temporal.answering.naming import Naming
from owl_temporal.display import SHOWN
from owl_temporal.errors import counted
from owl_temporal.modules.cohorts import Change
from owl_temporal.modules.difference import Difference, Witness
from owl_temporal.modules.extraction import Module
from owl_temporal.modules.release import text_of
from owl_temporal.notebook import markup as m
from owl_temporal.notebook.displays import html_of, rows_of
from owl_temporal.notebook.markup import Html
from owl_temporal.reasoning.schema import Schema
from owl_temporal.sparql.syntax import Form

_IRI = re.compile(r'"(?:[^"\\]|\\.)*"|(<[^<>\s]*>)')
_VERDICTS = {True: ("inseparable", m.GOOD), False: ("different", m.BAD), None: ("undecided", m.DOUBT)}


@html_of.register
def _(difference: Difference) -> str:
    parts = list(_change(difference._change)) if difference._change else []
    parts.append(m.line(m.badge(*_VERDICTS[difference.inseparable]), " ", m.tag("b", difference._verdict())))
    parts += map(m.line, difference.notes)
    return m.page(*parts, *_surplus(difference, "new"), *_surplus(difference, "old"))


def _change(change: Change) -> Iterator[Html]:
    yield m.line(m.verdict(change.is_empty, "unchanged", "changed"), " ", m.tag("b", next(change.sections())[0]))
    for word, answer in (("gained", change.gained), ("lost", change.lost)):
        if answer.height and answer.form is not Form.ASK:
            terms = [term for column in answer.rows.head(SHOWN).iter_columns() for term in column if term]
            labels = dict(change.labels.filter(pl.col("term").is_in(terms)).iter_rows())
            rows = rows_of(answer, Naming.given(labels, answer.prefixes), f"rows_{word} has them all.")
            yield m.indented(m.heading(f"Rows {word}"), rows)


def _surplus(difference: Difference, side: str) -> Iterator[Html]:
    """What only one side has."""
    word, names_at = ("gained", "names_added") if side == "new" else ("lost", "names_removed")
    names, pairs, temporal = (
        getattr(difference, attribute) for attribute in (names_at, f"subsumptions_{word}", f"temporal_{word}")
    )
    witnesses = [witness for witness in difference.witnesses if witness.only_in == side]
    naming = Naming.given(difference._labels, difference._prefixes)
    parts: list[Html] = []
    if witnesses:
        parts += [_witness(witness, naming) for witness in witnesses[:SHOWN]]
        parts += m.cut(len(witnesses), "statement", "witnesses")
    if temporal:
        spelt = Naming.given(difference._labels, difference._prefixes, temporal[:SHOWN])
        parts += [m.heading("Temporal axioms"), *(m.line(m.code(axiom, spelt)) for axiom in temporal[:SHOWN])]
        parts += m.cut(len(temporal), "axiom", f"temporal_{word}")
    if pairs:
        table = m.table(["class", "is below"], ([m.term(f"<{iri}>", naming) for iri in pair] for pair in pairs[:SHOWN]))
        cut = m.cut(len(pairs), "subsumption", f"subsumptions_{word}")
        parts.append(m.folded(f"{counted(len(pairs), 'subsumption')} {word} in all", table, *cut))
    if names:
        rows = [(naming.name(f"<{iri}>"), m.shortened(naming.labels.get(f"<{iri}>", ""))) for iri in names[:SHOWN]]
        parts.append(m.folded(counted(len(names), "name"), m.table((), rows), *m.cut(len(names), "name", names_at)))
    if parts:
        yield from (m.heading(f"Only in the {side} ontology"), m.indented(*parts))


def _witness(witness: Witness, naming: Naming) -> Html:
    """The statement, which opens to show the facts and the query that tell the two apart."""

    def short(text: str) -> str:
        return _IRI.sub(lambda found: naming.name(found[1]) if found[1] else found[0], text)

    def code(text: str) -> Html:
        return m.code(short(text), Naming.given(naming.labels, naming.prefixes, [short(text)]))

    facts = m.joined(code(witness.facts), m.muted(f" in {witness.unit}s") if witness.unit else "")
    rows: list[tuple[str, object]] = [("add", code(axiom)) for axiom in witness.added]
    rows += [("facts", facts)] * bool(witness.facts)
    rows += [("query", code(witness.query)), ("old", witness.old), ("new", witness.new)]
    return m.folded(code(witness.statement), m.pairs(rows))


@html_of.register
def _(module: Module) -> str:
    axioms = [text_of(axiom, module._ontology) for axiom in module._axioms[:SHOWN]]
    naming = Naming.in_ontology(Schema.of(module._ontology), axioms)
    lines = (m.line(m.code(axiom, naming)) for axiom in axioms)
    return m.page(m.line(m.tag("b", repr(module))), m.indented(*lines), *m.cut(len(module), "axiom", "axioms"))
