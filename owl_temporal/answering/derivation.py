"""The triple patterns of one query that need more than a hierarchy, answered from one completion."""

from functools import cached_property, reduce
from operator import or_

import polars as pl

from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.answering.plan import Scan
from owl_temporal.facts.fetch import Fetch
from owl_temporal.reasoning.automata import Automaton
from owl_temporal.reasoning.completion import CONCEPT, ROLE, Completion, X, Y, having_term, is_named
from owl_temporal.reasoning.grounding import ANYTHING, WORLD
from owl_temporal.reasoning.history import History, Named
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import THING
from owl_temporal.reasoning.stages import ANY_DEPTH
from owl_temporal.reasoning.timed import Timed
from owl_temporal.reasoning.unnamed import NODE, Unnamed, Unravelling, minimal_successors, shared_nodes
from owl_temporal.sparql.syntax import Variable
from owl_temporal.terms import RDF, is_literal, is_unnamed
from owl_temporal.timeline.folding import Rhythm
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import timing


class Derivation:
    def __init__(self, model: Model, scans: list[Scan], existentials: Existentials) -> None:
        self.model, self.existentials = model, existentials
        self.reasoner = model.schema.reasoner
        self.rules, self.tables = self.reasoner.rules, model.tables
        self.ticks: pl.DataFrame | None = None
        scans = [scan for scan in scans if not scan.graph]
        goals = {scan: self._goal(scan) for scan in scans}
        self._open_roles = frozenset().union(*(goals[scan].roles for scan in scans if scan.open))
        self._has_unnamed = bool(existentials.depth or existentials.open_paths)
        self._goals = {
            scan: goal
            for scan, goal in goals.items()
            if (scan.open and self._has_unnamed) or not self.reasoner.relevant(goal).is_hierarchy
        }

    def _goal(self, scan: Scan) -> Goal:
        _, predicate, object_ = self.model.constants(scan)
        roles = frozenset(self.existentials.roles_of(scan.triple))
        if predicate is None or (predicate == RDF.type and object_ is None):
            return Goal(roles=roles, everything=True)
        return Goal(frozenset([self.rules.concept(object_)] if predicate == RDF.type else ()), roles)

    @cached_property
    def _automaton(self) -> Automaton:
        return Automaton(self.rules.roles, self._open_roles)

    @cached_property
    def _whole_goal(self) -> Goal:
        goal, roles = reduce(or_, self._goals.values()), self.rules.roles
        if not self._has_unnamed:
            return goal
        labels = frozenset() if self.existentials.only_walks_down else self._automaton.labels
        labels |= {label ^ 1 for label in labels} & self.reasoner.valued
        sources = self.reasoner.relevant(Goal(roles=self._open_roles)).sources
        followed = frozenset(range(2 * len(roles.names))) if self.existentials.needs_roots else sources
        shape = self.existentials
        depth = ANY_DEPTH if shape.open_paths or self._open_roles & roles.composite else shape.depth
        unnamed = followed | {role ^ 1 for role in followed}
        return goal | Goal(roles=labels, unnamed=unnamed, depth=depth, roots=shape.needs_roots)

    @property
    def rhythm(self) -> Rhythm | None:
        """That of the entailed facts, if they repeat. They are then right only at the `ticks`, which must be set."""
        return self._history.rhythm if self.temporal_rules and self._history.repeats else None

    @property
    def temporal_rules(self) -> tuple[Timed, ...]:
        return self.reasoner.relevant(goal).timed if (goal := self.goal) else ()

    @property
    def goal(self) -> Goal | None:
        """None where hierarchies are enough."""
        return self._whole_goal if self._goals else None

    def fetches(self, scan: Scan) -> list[Fetch]:
        if scan in self._goals:
            return [*self.model.fetches_for(self._whole_goal), *self.model.fetches(scan, derived=True)]
        return self.model.fetches(scan)

    def summary(self) -> str | None:
        if not self._goals:
            return None
        relevant = self.reasoner.relevant(self._whole_goal)
        text = (
            f"rules on {len(relevant.concepts):,} concepts and {len({r // 2 for r in relevant.sources}):,} properties"
        )
        if self._has_unnamed:
            shape = "shared" if self.existentials.only_walks_down else f"{self.existentials.depth} deep"
            text += f", with unnamed individuals ({shape})"
        return text

    def match(self, scan: Scan) -> pl.DataFrame:
        if scan not in self._goals:
            return self.model.kept(scan, lambda: self.model.match(scan))
        # Unnamed individuals are made for one query, and what repeats is unrolled for one.
        if self._has_unnamed or self.ticks is not None:
            return self.model.match(scan, self._triples(scan))
        return self.model.kept(scan, lambda: self.model.match(scan, self._triples(scan)))

    @cached_property
    def _history(self) -> History:
        history = self.model.history(self._whole_goal, only_goal=not self._has_unnamed)
        if self._has_unnamed or not history.repeats:
            return history
        types, links = list[tuple[str | None, int]](), list[tuple[str | None, int]]()
        for scan, goal in self._goals.items():
            subject = self.model.constants(scan)[0]
            types += ((subject, c) for c in (self._listed if goal.everything else goal.concepts))
            links += ((subject, role) for role in goal.roles)
        return history.about(types, links)

    @property
    def _listed(self) -> list[int]:
        return list(filter(self.rules.is_listed, range(THING + 1, len(self.rules.meanings))))

    @cached_property
    def _completion(self) -> Completion:
        return self._history.completion(self.ticks)

    def _successors(self) -> pl.DataFrame:
        return minimal_successors(self.tables, self._completion)

    @cached_property
    def _entailed(self) -> Named | Completion:
        return self._completion if self._has_unnamed else self._history.named(self.ticks)

    @cached_property
    def _unnamed(self) -> Unnamed:
        shape, below = self.existentials, (self.tables, self._completion, self._successors())
        if shape.only_walks_down:
            return shared_nodes(*below, self._open_roles, shape.needs_roots)
        # Past a value, a chain can go on into another tree.
        depth = shape.depth + bool(self.reasoner.valued & self.rules.roles.composite)
        trees = Unravelling(*below, self._automaton, shape.needs_roots)
        if shape.open_paths:
            depth = trees.depth_for_paths(shape.depth, shape.paths_repeat_one_link)
        return trees.unnamed(depth)

    def _triples(self, scan: Scan) -> pl.DataFrame:
        entailed, rules = self._entailed, self.rules
        _, predicate, object_ = self.model.constants(scan)
        is_open = bool(scan.open) and self._has_unnamed
        parts = []
        if predicate in (None, RDF.type):
            concepts = [rules.concept(object_)] if object_ else self._listed
            members = having_term(entailed.members(concepts), X, lambda term: ~is_literal(term))
            types = having_term(members, X, is_named)
            if is_open:
                types = concat([types, self.tables.join(self._unnamed.elements, members.rename({X: NODE}), [NODE])])
            types = self._named(types, CONCEPT, "?o", {c: rules.meanings[c] for c in types[CONCEPT].unique()})
            parts.append(types.with_columns(self.model.term(RDF.type, "?p")).select("?p", "?o", timing, **{"?s": X}))
        if predicate != RDF.type:
            wanted = pl.col(ROLE) == rules.roles.number(predicate) if predicate else pl.col(ROLE) % 2 == 0
            links = having_term(having_term(entailed.links.filter(wanted), X, is_named), Y, is_named)
            links = concat([links, self._unnamed.links.filter(wanted)]) if is_open else links
            names = {role: rules.roles.name(role) for role in links[ROLE].unique()}
            links = self._named(links, ROLE, "?p", {role: name for role, name in names.items() if name[0] == "<"})
            parts.append(links.select("?p", timing, **{"?s": X, "?o": Y}))
        rows = concat(parts)
        if self.existentials.needs_roots:
            rows = rows.filter(pl.col(end) != made_up for end in ("?s", "?o") for made_up in (ANYTHING, WORLD))
        for position, term in (("?s", scan.triple.subject), ("?o", scan.triple.object)):
            if is_open and not (isinstance(term, Variable) and term.name in scan.open):
                rows = having_term(rows, position, lambda text: ~is_unnamed(text))
        return rows

    def _named(self, table: pl.DataFrame, column: str, position: str, names: dict[int, str]) -> pl.DataFrame:
        schema = [(column, pl.Int32()), (position, self.model.facts.codes)]
        return table.join(pl.DataFrame(list(names.items()), schema, orient="row"), on=column)
