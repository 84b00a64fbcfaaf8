"""The sets of uncertain facts that contradict the ontology, minimal or not."""

import itertools
import math
from collections.abc import Iterator

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.reasoning.completion import ROLE, X, Y
from owl_temporal.reasoning.constraints import by_value
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING
from owl_temporal.repairs import causes as c
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.causes import Cause, Stated
from owl_temporal.repairs.derivations import Derivations
from owl_temporal.repairs.provenance import Provenance
from owl_temporal.timeline.intervals import ALWAYS, of_span
from owl_temporal.timeline.program import ATOM
from owl_temporal.timeline.ticks import end, start

# Atoms that cannot all hold at one tick.
_Denial = tuple[int, ...]


def goal_of(model: Model) -> Goal:
    return model.schema.reasoner.consistency_goal or Goal(frozenset([NOTHING]))


def derivations_of(model: Model, first: int) -> Derivations:
    """Those of contradictions. The model's uncertain facts have numbers below `first`."""
    goal = goal_of(model)
    return Derivations(model.schema.reasoner, goal, *model.premises(goal), model.facts.record.clock, first)


def clashes(derivations: Derivations, stated: Stated, wrong: pl.DataFrame | None, budget: Budget) -> list[Cause]:
    """`wrong` has the individuals at which a contradiction can show."""
    denials = list(_denials(derivations, wrong, budget))
    goals = dict.fromkeys((atom for atoms in denials for atom in atoms), ALWAYS)
    if derivations.program.can_recur:
        hulls = derivations.upper.filter(pl.col(ATOM).is_in(list(goals))).group_by(ATOM).agg(start.min(), end.max())
        holds, goals = {atom: of_span(first, last) for atom, first, last in hulls.rows()}, {}
        denials = [atoms for atoms in denials if all(atom in holds for atom in atoms)]
        for atoms in denials:
            first, last = max(holds[atom][0] for atom in atoms), min(holds[atom][1] for atom in atoms)
            for atom in atoms:
                old = goals.get(atom, (first, last))
                goals[atom] = min(first, old[0]), max(last, old[1])
    provenance = derivations.causes(goals, stated, budget)
    found = {cause for atoms in denials for cause in _together(provenance, atoms, stated, budget)}
    return list({c.shifted(cause, *ALWAYS) for cause in found})


def _together(provenance: Provenance, atoms: tuple[int, ...], stated: Stated, budget: Budget) -> list[Cause]:
    found = provenance.of(atoms[0])
    for more in map(provenance.of, atoms[1:]):
        budget.spend(len(found) * len(more))
        found = [
            both for one in found for other in more for both in c.together(one, other) if c.can_occur(both, stated)
        ]
    return found


def _denials(derivations: Derivations, wrong: pl.DataFrame | None, budget: Budget) -> Iterator[_Denial]:
    rules = derivations.reasoner.rules

    def of_suspects(table: pl.DataFrame) -> pl.DataFrame:
        return table if wrong is None else table.join(wrong, on=X, how="semi")

    yield from of_suspects(derivations.members([NOTHING])).select(ATOM).rows()
    if not (rules.at_most or rules.keys or rules.disjoint_roles):
        return
    links = of_suspects(by_value(derivations.links)).select(X, ROLE, Y, ATOM)
    present = set(links[ROLE].unique())

    def within(table: pl.DataFrame, concept: int, column: str) -> pl.DataFrame:
        if concept in (THING, LITERAL):
            return table
        members = derivations.members([concept]).select(
            pl.col(X).alias(column), pl.col(ATOM).alias(f"{ATOM} of {column}")
        )
        return table.join(members, on=column)

    def apart(table: pl.DataFrame, keys: list[str], different: str, number: int) -> Iterator[_Denial]:
        """So many rows with equal keys that differ in one column."""
        table = table.filter(pl.col(different).n_unique().over(keys) >= number)
        rows = pl.struct(pl.col(different).alias("other"), atoms=pl.concat_list(pl.col(f"^{ATOM}.*$")))
        for group in table.group_by(keys).agg(rows=rows)["rows"].to_list():
            budget.spend(math.comb(len(group), number))
            for some in itertools.combinations(group, number):
                if len({row["other"] for row in some}) == number:
                    yield tuple(sorted({atom for row in some for atom in row["atoms"]}))

    for one, other in (pair for pair in rules.disjoint_roles if present.issuperset(pair)):
        pairs = links.filter(role=one).join(links.filter(role=other), on=[X, Y], suffix=" too")
        yield from pairs.select(ATOM, f"{ATOM} too").rows()
    for concept, most, role, filler in (rule for rule in rules.at_most if rule.role in present):
        yield from apart(within(within(links.filter(role=role), concept, X), filler, Y), [X], Y, most + 1)
    for concept, roles in (key for key in rules.keys if key.roles and present.issuperset(key.roles)):
        keyed = within(links.filter(role=roles[0]), concept, X)
        for place, role in enumerate(roles[1:]):
            keyed = keyed.join(links.filter(role=role), on=X, suffix=f" {place}")
        yield from apart(keyed, [name for name in keyed.columns if name.split()[0] == Y], X, 2)
