"""The three checks in their order. pySHACL is imported only where there are shapes to run."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from owl_temporal.answering.model import Model
from owl_temporal.checking.conflicts import Time, axiom_text, prefixes_of, shown, times_of
from owl_temporal.checking.justifications import Justifications, admits_no_individual
from owl_temporal.checking.report import Report, Violation
from owl_temporal.checking.vocabulary import one_of_each, shapes_file, temporal_part
from owl_temporal.errors import InconsistentError
from owl_temporal.repairs.conflicts import conflicts_of
from owl_temporal.timeline.ticks import Span

if TYPE_CHECKING:
    from owl_temporal.checking.shapes import Shapes
    from owl_temporal.checking.validation import Validation


def read_shapes(sources: Sequence[object]) -> "Shapes | None":
    if not sources:
        return None
    from owl_temporal.checking.shapes import Shapes

    shapes = Shapes(sources)
    shapes.try_out()
    return shapes


def check(model: Model, shapes: "Shapes | None" = None, budget: int | None = None) -> Report:
    record, prefixes = model.facts.record, prefixes_of(model) | (shapes.prefixes if shapes else {})
    ends = times_of(record.clock, record.span) if record.has_times else {}
    rest = ends.get(record.span.start), ends.get(record.span.end), record.clock.unit.value, prefixes
    vocabulary = _of_vocabulary(model)
    try:
        conflicts = None if admits_no_individual(model) else conflicts_of(model, budget)
    except InconsistentError:
        conflicts = None
    if conflicts is None:
        return Report(
            [], [axiom_text(model, a) for a in Justifications(model).of_ontology()], vocabulary, None, [], *rest
        )
    listed = shown(model, conflicts.listed())
    if shapes is None:
        return Report(listed, [], vocabulary, None, [], *rest)
    from owl_temporal.checking.snapshots import entailed
    from owl_temporal.checking.validation import Validation

    run = Validation(shapes, entailed(conflicts.safe if listed else model, shapes.seen), record.span)
    ticks = {tick for spans in run.found.values() for span in spans for tick in span}
    violations = _violations(run, times_of(record.clock, ticks) if record.has_times else {})
    return Report(listed, [], vocabulary, violations, run.idle, *rest)


def _of_vocabulary(model: Model) -> list[Violation]:
    triples = temporal_part(model.schema)
    if triples.is_empty():
        return []
    from owl_temporal.checking.validation import Validation

    if not Validation(_vocabulary_shapes(), one_of_each(triples), Span(0, 0)).found:
        return []
    return _violations(Validation(_vocabulary_shapes(), triples, Span(0, 0)), {})


@cache
def _vocabulary_shapes() -> "Shapes":
    from owl_temporal.checking.shapes import Shapes

    return Shapes([shapes_file()])


def _violations(run: "Validation", times: dict[int | None, Time]) -> list[Violation]:
    rows = [(result, span) for result, spans in run.found.items() for span in spans]
    rows.sort(key=lambda row: (row[0].focus, row[1], [part or "" for part in row[0]]))
    return [Violation(*result, times.get(span.start), times.get(span.end)) for result, span in rows]
