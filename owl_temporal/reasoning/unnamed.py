"""The unnamed individuals of the minimal model (Borgwardt, Forkel and Kovtunova, definition 9), as far as a query sees.

They form a tree below each named individual. Each *element* of it is a copy of one node of the completion.
A query that only walks down cannot tell copies apart, and gets the nodes themselves. Any other gets the trees.
"""

from dataclasses import dataclass

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.automata import MAX_STATES, Automaton, Effect, then
from owl_temporal.reasoning.completion import (
    CONCEPT,
    LINK_COLUMNS,
    ROLE,
    Completion,
    X,
    Y,
    having_term,
    is_named,
)
from owl_temporal.reasoning.packing import numbers
from owl_temporal.reasoning.rules import LITERAL, THING
from owl_temporal.terms import DOUBTFUL, UNNAMED, VALUE, is_literal, is_unnamed
from owl_temporal.timeline.algebra import Algebra
from owl_temporal.timeline.closure import FROM, TO
from owl_temporal.timeline.tables import concat, merge, subtract
from owl_temporal.timeline.ticks import ALL_TIME, IF, check_size, timing

NODE = "node"
_MOST_ELEMENTS = 10_000_000


@dataclass(frozen=True)
class Unnamed:
    elements: pl.DataFrame  # Each element `x` with its `node`, while it exists.
    links: pl.DataFrame  # Those with an element at either end.


def all_successors(tables: Algebra, completion: Completion) -> pl.DataFrame:
    links = completion.owners.apply(completion.seeds).join(completion.generators, on="owner")
    return tables.merge(having_term(links, Y, is_unnamed), [X, "owner", ROLE, "filler", Y])


def minimal_successors(tables: Algebra, completion: Completion) -> pl.DataFrame:
    """The links to nodes that are needed: no named successor and no more specific unnamed one will do instead."""
    rules, wanted = completion.rules, all_successors(tables, completion)
    keys = [X, ROLE, "filler"]
    named = having_term(completion.links.join(wanted, on=[X, ROLE], how="semi"), Y, is_named)
    if rules.loops:
        named = concat([named, completion.loops.apply(completion.seeds).with_columns(y=X)])
        named = concat([named, named.filter(pl.col(X) == pl.col(Y)).with_columns(pl.col(ROLE) ^ 1)])
    fillers = completion.members(wanted["filler"].unique()).rename({X: Y, CONCEPT: "filler"})
    everyone = concat([named.select(Y), wanted.select(Y)]).unique().with_columns(ALL_TIME.columns())
    fillers = concat([fillers, *(everyone.with_columns(filler=pl.lit(top, pl.Int32)) for top in (THING, LITERAL))])
    wanted = tables.subtract(wanted, tables.join(named, fillers, [Y]), keys)

    # Of two equally specific successors the later stays, so that a stage wins over its trace's existential.
    rivals = tables.join(wanted, wanted.select(X, timing, rival="owner", by=ROLE, node=Y), [X])
    fitting = numbers(
        ((role, higher) for role in wanted[ROLE].unique() for higher in rules.roles.above(role)), "by", ROLE
    )
    rivals = rivals.filter(pl.col("owner") != pl.col("rival")).join(fitting, on=["by", ROLE], how="semi")
    pair = [X, "owner", "rival"]
    serving = tables.merge(tables.join(rivals, fillers.rename({Y: NODE}), [NODE, "filler"]), pair)
    mutual = serving.filter(pl.col("rival") > pl.col("owner")).rename({"owner": "rival", "rival": "owner"})
    return tables.merge(tables.subtract(wanted, tables.subtract(serving, mutual, pair), [X, "owner"]), LINK_COLUMNS)


def _doubtful(column: str, codes: pl.DataType) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.replace(f"^{UNNAMED}(doubtful-)?", DOUBTFUL).cast(codes)


def _nodes(tables: Algebra, successors: pl.DataFrame) -> pl.DataFrame:
    """The nodes that the minimal model has a copy of, and when."""
    names = pl.lit(UNNAMED + "root", successors.schema[X])
    above = pl.when(is_unnamed(pl.col(X).cast(pl.String))).then(X).otherwise(names)
    steps = tables.merge(successors.select(above.alias(FROM), pl.col(Y).alias(TO), timing))
    return tables.closure(steps, pl.select(names.alias(FROM), *ALL_TIME.columns()), "+").drop(FROM).rename({TO: NODE})


def _raised(completion: Completion, links: pl.DataFrame, roles: frozenset[int]) -> pl.DataFrame:
    above = completion.rules.roles.above
    higher = numbers(((role, other) for role in links[ROLE].unique() for other in above(role) & roles), ROLE, "higher")
    return links.join(higher, on=ROLE).select(X, Y, timing, role="higher")


def shared_nodes(
    tables: Algebra, completion: Completion, successors: pl.DataFrame, roles: frozenset[int], with_roots: bool
) -> Unnamed:
    """What lies at the end of a chain is doubtful, since a longer path may make it redundant. So is what was born
    at another tick."""
    codes, hierarchy = completion.codes, completion.rules.roles
    is_doubtful = pl.col(ROLE).is_in(list(hierarchy.composite | hierarchy.joints))
    closed = completion.links.filter(pl.col(ROLE).is_in(list(roles)))
    composed = closed.filter(pl.col(ROLE).is_in(list(hierarchy.composite)))
    loops = having_term(completion.loops.apply(completion.seeds), X, is_unnamed).with_columns(y=X)
    loops = concat([loops, loops.with_columns(pl.col(ROLE) ^ 1)])
    links = concat(
        [
            _raised(completion, concat([successors.filter(~is_doubtful), loops]), roles),
            _raised(completion, successors.filter(is_doubtful), roles).with_columns(_doubtful(Y, codes)),
            having_term(composed, Y, is_unnamed).with_columns(_doubtful(Y, codes)),
            having_term(having_term(closed, X, is_unnamed), Y, is_named),
        ]
    )
    links = concat([links, having_term(links, X, is_unnamed).with_columns(_doubtful(X, codes), _doubtful(Y, codes))])
    reached = _nodes(
        tables, concat([having_term(links, Y, is_unnamed), *(_flagged(successors, is_doubtful, codes) * with_roots)])
    )
    node = pl.col(NODE).cast(pl.String).str.replace(DOUBTFUL, UNNAMED).cast(codes)
    elements = reached.with_columns(x=NODE, node=node)
    return Unnamed(elements, concat([having_term(links, X, is_named), tables.join(links, elements.drop(NODE), [X])]))


def _flagged(successors: pl.DataFrame, is_doubtful: pl.Expr, codes: pl.DataType) -> list[pl.DataFrame]:
    from_doubtful = having_term(successors, X, is_unnamed).with_columns(_doubtful(X, codes))
    doubtful = concat([successors.filter(is_doubtful), from_doubtful]).with_columns(_doubtful(Y, codes))
    return [successors.filter(~is_doubtful), doubtful]


class Unravelling:
    """The trees, to a given depth. A chain can reach further down than that, so one edge may stand for a whole
    path: all that a query can know of a path is its effect on the automaton, walked down and walked up."""

    def __init__(
        self, tables: Algebra, completion: Completion, successors: pl.DataFrame, automaton: Automaton, with_roots: bool
    ) -> None:
        self.tables, self.successors = tables, successors
        self.completion, self.automaton, self.codes = completion, automaton, completion.codes
        self.rules = completion.rules
        self.has_chains = bool(automaton.ends.keys() & self.rules.roles.composite)
        self._effects: dict[tuple[Effect, Effect], int] = {}
        self._made = 0
        nodes = _nodes(tables, successors if with_roots else successors.clear())
        self.roots = self._fresh(nodes.with_columns(doubtful=True), [NODE], X)

    def depth_for_paths(self, variables: int, repeat_one_link: bool) -> int:
        """How deep the trees must be for paths with * and +: all the way, unless they are endless.

        A path that repeats one link can be cut short wherever it meets a node twice. So no more than all nodes need
        lie between two elements at which variables stand or their paths part.
        """
        steps = self.successors.filter(pl.col(ROLE).is_in(self._followed())).select(X, Y).unique()
        nodes, level = steps[Y].n_unique(), steps
        for depth in range(nodes + 1):
            if level.is_empty():
                return depth
            level = steps.join(level.select(x=Y), on=X, how="semi")
        if repeat_one_link and not self.has_chains:
            return (2 * variables + 1) * (nodes + 1)
        raise LimitError(
            "A path with *, + or ? forks or turns back in an endless line of unnamed individuals. "
            "That is answered only where the path repeats a single property, and no property chain is involved."
        )

    def unnamed(self, depth: int) -> Unnamed:
        paths = self._paths(self.successors)
        named = having_term(paths.select(pl.col(X).unique()), X, is_named).with_columns(ALL_TIME.columns())
        level = concat([named.with_columns(node=X, doubtful=False), self.roots]).with_columns(back=pl.lit(-1, pl.Int32))
        edges: list[pl.DataFrame] = []
        while not edges or (level.height and len(edges) < depth):
            children = self.tables.join(
                level.rename({"doubtful": "above"}), paths.rename({X: NODE, Y: "child"}), [NODE]
            )
            children = children.with_columns(
                doubtful=pl.col("doubtful") | pl.col("above") | self._parent_may_serve(children)
            )
            edges.append(self._fresh(children, ["child", X, "effect", ROLE], Y))
            level = edges[-1].select(timing, "doubtful", x=Y, node="child", back=pl.col(ROLE) ^ 1)
        self.edges = concat(edges)
        self.elements = self.tables.merge(concat([self.roots, self.edges.select(timing, x=Y, node="child")]), [X, NODE])
        return Unnamed(self.elements, self._links())

    def _followed(self) -> list[int]:
        effect = self.automaton.effect
        return [role for role in self.successors[ROLE].unique() if effect(role) or effect(inverse(role))]

    def _number(self, down: Effect, up: Effect) -> int:
        return self._effects.setdefault((down, up), len(self._effects))

    def _paths(self, successors: pl.DataFrame) -> pl.DataFrame:
        """From `x` down to the node `y`, with its effect and the role of its last link."""
        effect = self.automaton.effect
        of_role = ((r, self._number(effect(r), effect(inverse(r)))) for r in self._followed())
        steps = successors.join(numbers(of_role, ROLE, "effect"), on=ROLE)
        found = new = steps.with_columns(
            doubtful=pl.col(ROLE).is_in(list(self.rules.roles.composite | self.rules.roles.joints))
        )
        onward = steps.select(timing, middle=X, y=Y, role=ROLE, step="effect")
        keys = [X, Y, ROLE, "effect", "doubtful"]
        if self.has_chains and IF in steps.columns:
            # A path has the condition of its first link, since the rest follow from the ontology alone.
            onward, keys = having_term(onward, "middle", is_unnamed), [*keys, IF]
            if onward[IF].is_not_null().any():
                raise LimitError(
                    "A property chain runs through unnamed individuals whose links depend, by way of a value, on facts "
                    "in doubt. Select the variables, so that they stand for named individuals."
                )
        while new.height and self.has_chains:
            longer = self.tables.join(new.select(X, "effect", timing, middle=Y), onward, ["middle"])
            kinds = longer.select("effect", "middle", "step").unique()
            kinds = kinds.with_columns(
                whole=pl.Series([self._compose(*kind) for kind in kinds.iter_rows()], dtype=pl.Int32)
            )
            longer = longer.join(kinds.drop_nulls(), on=["effect", "middle", "step"]).with_columns(
                effect="whole", doubtful=True
            )
            new = subtract(merge(longer, keys), found, keys)
            found = concat([found, new])
        return found

    def _compose(self, first: int, middle: str, second: int) -> int | None:
        """The path may go round the loops of the node in its middle."""
        effects, effect = list(self._effects), self.automaton.effect
        concepts = self.completion.saturation.of(int(middle.removeprefix(UNNAMED).removesuffix(VALUE))).concepts
        roles = [self.rules.loops[loop] ^ flip for loop in self.rules.loops.keys() & concepts for flip in (0, 1)]
        loops = frozenset().union(*map(effect, roles))

        def through(before: Effect, after: Effect) -> Effect:
            while not (further := then(before, loops)) <= before:
                before |= further
            return then(before, after)

        down, up = through(effects[first][0], effects[second][0]), through(effects[second][1], effects[first][1])
        return self._number(down, up) if down or up else None

    def _parent_may_serve(self, children: pl.DataFrame) -> pl.Series:
        """With inverses, an element's own parent can be the successor that it needs."""
        above = self.rules.roles.above
        pairs = [
            (back, role)
            for back, role in children.select("back", ROLE).unique().rows()
            if back >= 0 and role in above(back)
        ]
        marked = numbers(pairs, "back", ROLE).with_columns(serves=True)
        return children.join(marked, on=["back", ROLE], how="left", maintain_order="left")["serves"].fill_null(False)

    def _fresh(self, table: pl.DataFrame, identity: list[str], column: str) -> pl.DataFrame:
        """Name a new element for each distinct identity, which begins with its node."""
        distinct = table.select(*identity, "doubtful").unique().with_row_index("number", self._made)
        self._made += distinct.height
        check_size(self._made, _MOST_ELEMENTS)
        suffix = (
            pl.when(pl.col(identity[0]).cast(pl.String).str.ends_with(VALUE)).then(pl.lit(VALUE)).otherwise(pl.lit(""))
        )
        prefix = pl.when("doubtful").then(pl.lit(DOUBTFUL)).otherwise(pl.lit(UNNAMED))
        names = distinct.with_columns(
            (prefix + "copy" + pl.col("number").cast(pl.String) + suffix).cast(self.codes).alias(column)
        )
        return table.join(names.drop("number"), on=[*identity, "doubtful"])

    def _links(self) -> pl.DataFrame:
        completion, automaton = self.completion, self.automaton
        copies = self.elements.rename({X: "element", NODE: X})
        values = having_term(having_term(completion.links, X, is_unnamed), Y, is_named)
        own = concat([values, completion.loops.apply(completion.seeds)])
        own = self.tables.join(own, copies, [X]).select(ROLE, timing, x="element", y=pl.coalesce(Y, "element"))
        back = having_term(own, Y, lambda term: ~is_literal(term)).rename({X: Y, Y: X}).with_columns(pl.col(ROLE) ^ 1)
        plain = [own, back]
        if self.has_chains:
            plain.append(having_term(having_term(completion.links, X, is_named), Y, is_named))
        links = concat(plain)
        by_role = numbers(
            ((r, *pair) for r in links[ROLE].unique() for pair in automaton.effect(r)), ROLE, "from", "to"
        )
        moves = [links.join(by_role, on=ROLE)]
        for side, edges in enumerate((self.edges, self.edges.rename({X: Y, Y: X}))):
            pairs = numbers(
                ((n, *pair) for effect, n in self._effects.items() for pair in effect[side]), "effect", "from", "to"
            )
            moves.append(edges.join(pairs, on="effect"))
        table = self.tables.merge(concat([move.select(X, Y, "from", "to", timing) for move in moves]))
        ends = numbers(((role, *pair) for role, pair in automaton.ends.items()), ROLE, "from", "to")
        if self.has_chains:
            table = _runs(self.tables, table, ends)
        found = self.tables.merge(table.join(ends, on=["from", "to"]), LINK_COLUMNS)
        return self.tables.merge(concat([having_term(found, column, is_unnamed) for column in (X, Y)]))


def _runs(tables: Algebra, moves: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    """The sequences of moves from an initial state. A place is an individual together with a state."""

    def place(term: str, state: str) -> pl.Expr:
        return pl.col(term).to_physical().cast(pl.Int64) * MAX_STATES + pl.col(state)

    moves = moves.with_columns(place(X, "from").alias(FROM), place(Y, "to").alias(TO))
    starts = merge(moves.join(ends, on="from", how="semi"), [FROM])
    runs = tables.closure(moves.select(FROM, TO, timing), starts, "+")
    return runs.join(moves.select(FROM, X, "from").unique(), on=FROM).join(moves.select(TO, Y, "to").unique(), on=TO)
