"""The behaviours that follow for classes and properties, found by making instances and seeing when they hold."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from owl_temporal.errors import counted
from owl_temporal.ontology.axioms import Kind
from owl_temporal.reasoning.completion import CONCEPT, ROLE, X, Y
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.schema import Schema
from owl_temporal.reasoning.taxonomy import INSTANCE, Taxonomy
from owl_temporal.terms import OT, OWL, RDF, literal
from owl_temporal.timeline import periodic
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START

# As far apart as two ticks can be while distances can still be added to them.
_FAR = 2**58
# Where a rule moves facts, that one gap closes says nothing of shorter ones, so each is tried up to this length.
_LONGEST_TRIED = 32


class _Trial(NamedTuple):
    """Does the name hold from `first` to `last`, once it is stated at 0 and at `again`?"""

    name: str
    is_class: bool
    again: int
    first: int
    last: int


def behaviours(schema: Schema, clock: Clock) -> Iterator[tuple[str, str]]:
    """Each name that has a behaviour or a gap, with the strongest."""
    ontology, reasoner, taxonomy = schema.ontology, schema.reasoner, schema.set_clock(clock)
    timed = reasoner.rules.timed
    affected = reasoner.affected_by_time()
    classes = [n for n in schema.classes if reasoner.rules.concept(n) in affected]
    above = taxonomy.superclasses(classes)
    names = [(name, True) for name in classes if OWL.Nothing not in above[name]]
    names += [
        (n, False) for n in ontology.signature[Kind.ObjectProperty] if ~reasoner.rules.roles.number(n) in affected
    ]
    ways = {OT.Rigid: ALL_TIME, OT.Persistent: (0, INFINITY), OT.Retroactive: (-INFINITY, 0)}
    passed = _passed(taxonomy, [_Trial(*name, 0, *span) for name in names for span in ways.values()])
    found = {name: next((way for way, span in ways.items() if (*name, 0, *span) in passed), None) for name in names}
    yield from ((name, way) for (name, _), way in found.items() if way)
    rest = [name for name in names if not found[name]]
    is_exact = all(rule.is_reflexive for rule in timed)
    gaps = _longest_gaps(taxonomy, rest) if is_exact else _tried_gaps(taxonomy, rest)
    if not is_exact:
        staying = Reasoner.of(ontology.axioms, [axiom for axiom in schema.temporal if axiom.near.amount == 0])
        for name, gap in _longest_gaps(Taxonomy(staying, taxonomy.assertions, clock), rest).items():
            gaps[name] = max(gap, gaps[name])
    longer = (
        set()
        if is_exact
        else _passed(taxonomy, [_closing(name, gap + 1) for name, gap in gaps.items() if 1 < gap < _FAR])
    )
    for name, gap in gaps.items():
        text = f"maxGap {gap if clock.unit is Unit.TICK else counted(gap, clock.unit)}"
        if gap > 1:
            yield (
                name[0],
                OT.Convex if gap == _FAR else literal(text + " or more" * (_closing(name, gap + 1) in longer)),
            )


def _closing(name: tuple[str, bool], gap: int) -> _Trial:
    return _Trial(*name, gap, 0, gap)


def _tried_gaps(taxonomy: Taxonomy, names: list[tuple[str, bool]]) -> dict[tuple[str, bool], int]:
    lengths = range(2, _LONGEST_TRIED + 1)
    passed = _passed(taxonomy, [_closing(name, gap) for name in names for gap in lengths])
    return {
        name: next((gap - 1 for gap in lengths if _closing(name, gap) not in passed), _LONGEST_TRIED) for name in names
    }


def _longest_gaps(taxonomy: Taxonomy, names: list[tuple[str, bool]]) -> dict[tuple[str, bool], int]:
    """With no rule that moves a fact, what closes a gap closes shorter ones too. So the longest can be searched for."""
    closed, still_open = dict.fromkeys(names, 1), dict.fromkeys(names, _FAR + 1)
    guesses = {name: [*(2**power for power in range(1, 58, 2)), _FAR] for name in names}
    while any(guesses.values()):
        passed = _passed(taxonomy, [_closing(name, gap) for name, gaps in guesses.items() for gap in gaps])
        for name, gaps in guesses.items():
            closed[name] = low = max([closed[name], *(gap for gap in gaps if _closing(name, gap) in passed)])
            still_open[name] = high = min([still_open[name], *(gap for gap in gaps if gap > low)])
            guesses[name] = list(range(low + 1, high, (high - low) // 32 + 1))
    return closed


def _passed(taxonomy: Taxonomy, trials: list[_Trial]) -> set[_Trial]:
    rules, passed = taxonomy.rules, set()
    for batch in taxonomy.batches(trials):
        subjects = [f"{INSTANCE}{number}" for number in range(len(batch))]
        rows = [
            (subject, *((RDF.type, trial.name) if trial.is_class else (trial.name, f"{subject}-object")), t, t)
            for subject, trial in zip(subjects, batch, strict=True)
            for t in (0, trial.again)
        ]
        numbers = [rules.concept(t.name) if t.is_class else ~rules.roles.number(t.name) for t in batch]
        goal = Goal(frozenset(n for n in numbers if n >= 0), frozenset(~n for n in numbers if n < 0))
        history = taxonomy.history(
            pl.DataFrame(rows, ["?s", "?p", "?o", START, END], orient="row"), goal, taxonomy.clock
        )
        links = history.links if history.repeats else history.completion().links
        links = links.filter(pl.col(Y).cast(pl.String) == pl.col(X).cast(pl.String) + "-object")
        holding = concat([history.members(goal.concepts), links.with_columns(concept=-1 - pl.col(ROLE)).drop(ROLE, Y)])
        wanted = pl.DataFrame(
            {X: subjects, CONCEPT: numbers, START: [t.first for t in batch], END: [t.last for t in batch]},
            schema_overrides={X: holding.schema[X], CONCEPT: pl.Int32},
        )
        failed = set(periodic.subtract(wanted, holding, [X, CONCEPT])[X])
        passed |= {trial for subject, trial in zip(subjects, batch, strict=True) if subject not in failed}
    return passed
