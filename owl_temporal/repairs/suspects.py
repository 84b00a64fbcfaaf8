"""The facts that can bear on some contradictions. Conflicts are looked for among these alone."""

import polars as pl

from owl_temporal.answering.model import NOTHINGS, Model
from owl_temporal.facts.fetch import GRAPH, Fetch
from owl_temporal.reasoning.completion import X, having_term
from owl_temporal.reasoning.relevance import Relevant
from owl_temporal.reasoning.rules import LITERAL, THING, Rules
from owl_temporal.repairs.clashes import goal_of
from owl_temporal.repairs.revision import TIMELESS, Revision, is_timeless, matching
from owl_temporal.terms import is_unnamed
from owl_temporal.timeline.tables import concat, join, merge
from owl_temporal.timeline.ticks import ALL_TIME, END, START

_ROW = "@row"


def suspects(model: Model, wrong: pl.DataFrame) -> pl.DataFrame:
    """`wrong` has the individuals at which a contradiction shows, and when."""
    reasoner, goal = model.schema.reasoner, goal_of(model)
    fetches = model.fetches_for(goal) if wrong.height else [NOTHINGS]
    facts = concat([model.stated(fetch, annotations=False) for fetch in fetches]).with_columns(is_timeless)
    if wrong.is_empty() or having_term(wrong, X, is_unnamed).height:
        return facts
    relevant = reasoner.relevant(goal)
    if reasoner.rules.has_values() or not _far_reaching(reasoner.rules, relevant).isdisjoint(facts["?p"].unique()):
        return facts
    # What holds of an individual then follows from the facts that name it: at that tick, unless time has rules.
    wrong = merge(wrong.with_columns(ALL_TIME.columns()) if relevant.timed else wrong, [X])
    facts = facts.with_row_index(_ROW)
    near = [join(facts.select(_ROW, START, END, x=end), wrong, [X])[_ROW] for end in ("?s", "?o")]
    return facts.filter(pl.col(_ROW).is_in(pl.concat(near).implode())).drop(_ROW)


def _far_reaching(rules: Rules, relevant: Relevant) -> set[str]:
    """The properties through which one individual can learn of another's classes or links."""
    roles = {most.role for most in rules.at_most if most.filler not in (THING, LITERAL)}
    roles.update(part for *parts, result in rules.chains if result in relevant.sources for part in parts)
    for filler in (relevant.concepts & rules.existentials_by_filler.keys()) - {THING, LITERAL}:
        roles.update(role for role, gained in rules.existentials_by_filler[filler] if gained in relevant.concepts)
    return set(map(rules.roles.name, rules.feeding(roles)))


class OnlySuspects(Revision):
    """The numbered facts that it is made with are all that there are, and each is uncertain."""

    def _fetched(self, fetch: Fetch) -> pl.DataFrame:
        return matching(self._removed, fetch).drop(TIMELESS).with_columns(pl.lit(None, self.facts.codes).alias(GRAPH))
