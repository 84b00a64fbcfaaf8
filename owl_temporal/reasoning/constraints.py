"""Where a completion contradicts the ontology. Different names are different individuals."""

import polars as pl

from owl_temporal.ontology.datatypes import values_of
from owl_temporal.reasoning.completion import Completion, X, Y, having_term, is_named
from owl_temporal.reasoning.history import History
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING, Rules
from owl_temporal.terms import is_literal
from owl_temporal.timeline.tables import concat, count, join, keys_of, merge
from owl_temporal.timeline.ticks import END, START


def consistency_goal(rules: Rules) -> Goal | None:
    """None where no facts can contradict the rules."""
    empty_successor = any(generator.start == NOTHING for generator in rules.generators.values())
    concludes_nothing = empty_successor or rules.premises.under([NOTHING])
    if not (concludes_nothing or rules.disjoint_roles or rules.at_most or rules.keys):
        return None
    concepts = {
        NOTHING,
        *(key.concept for key in rules.keys),
        *(c for m in rules.at_most for c in (m.concept, m.filler)),
    }
    roles = {role for pair in rules.disjoint_roles for role in pair} | {most.role for most in rules.at_most}
    return Goal(frozenset(concepts - {THING, LITERAL}), frozenset(roles.union(*(key.roles for key in rules.keys))))


def contradictions(history: History, anyone: str = "") -> pl.DataFrame:
    """The individuals `x` at which something is wrong, and when. `anyone` may be any other, so it is never counted."""
    rules = history.reasoner.rules
    goal = history.reasoner.consistency_goal or Goal(frozenset([NOTHING]))
    completion = history.about([(None, c) for c in goal.concepts], [(None, r) for r in goal.roles]).completion()
    found = [completion.members([NOTHING])]
    if rules.at_most or rules.keys or rules.disjoint_roles:
        found += _of_links(completion, anyone)
    return merge(concat([table.select(X, START, END) for table in found]))


def by_value(links: pl.DataFrame) -> pl.DataFrame:
    """The links between named terms, where 1 and 1.0 are one value."""
    links = having_term(having_term(links, X, is_named), Y, is_named)
    values = values_of(having_term(links.select(pl.col(Y).unique()), Y, is_literal)[Y])
    same = values.select(y="term", first=pl.col("term").first().over("value"))
    return links.join(same, on=Y, how="left").with_columns(y=pl.coalesce("first", Y)).drop("first")


def _of_links(completion: Completion, anyone: str) -> list[pl.DataFrame]:
    rules = completion.rules
    links = by_value(completion.links)
    present = set(links["role"].unique())

    def along(role: int) -> pl.DataFrame:
        return merge(links.filter(role=role), [X, Y])

    def within(table: pl.DataFrame, concept: int, column: str) -> pl.DataFrame:
        if concept in (THING, LITERAL):
            return table
        return join(table, completion.members([concept]).select(START, END, pl.col(X).alias(column)), [column])

    found = [join(along(one), along(other), [X, Y]) for one, other in rules.disjoint_roles if {one, other} <= present]
    for concept, most, role, filler in (rule for rule in rules.at_most if rule.role in present):
        counts = count(
            within(within(along(role).filter(pl.col(Y) != anyone), concept, X), filler, Y), [X], "successors"
        )
        found.append(counts.filter(pl.col("successors") > most))
    for concept, roles in (key for key in rules.keys if key.roles and present.issuperset(key.roles)):
        keyed = within(along(roles[0]).filter(pl.col(X) != anyone), concept, X)
        for role in roles[1:]:
            keyed = join(keyed, along(role).rename({Y: f"y{role}"}), [X])
        columns = [name for name in keys_of(keyed) if name != X]
        found.append(join(keyed, count(keyed, columns, "sharing").filter(pl.col("sharing") > 1), columns))
    return found
