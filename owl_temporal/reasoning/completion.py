"""The completion of the facts: the rules applied to interval tables, as joins, until nothing new follows.

An individual keeps only its *seeds*, the concepts that it was given or that followed from its links. All else that
it belongs to is read from the saturation of those. Where unnamed successors matter, all that start as the same
concept share one *node*, which is then treated like any individual but for one thing: no link leads back from it.
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import polars as pl

from owl_temporal.ontology.datatypes import lies_in, values_of
from owl_temporal.reasoning.halves import Halves
from owl_temporal.reasoning.packing import numbers
from owl_temporal.reasoning.relevance import Relevant
from owl_temporal.reasoning.rules import LITERAL, THING, Rules
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.reasoning.subsumers import ABOVE, BySeed
from owl_temporal.reasoning.subsumers import CONCEPT as CONCEPT
from owl_temporal.terms import UNNAMED, VALUE, is_fresh, is_literal, is_unnamed
from owl_temporal.timeline.tables import accompanied, among, concat, join, merge, subtract
from owl_temporal.timeline.ticks import ALL_TIME, END, START

X, Y, ROLE = "x", "y", "role"
SEED_COLUMNS, LINK_COLUMNS = [X, CONCEPT], [X, ROLE, Y]


def having_term(table: pl.DataFrame, column: str, test: Callable[[pl.Expr], pl.Expr]) -> pl.DataFrame:
    """Filter by a test on text, which is applied once to each distinct term."""
    if table.is_empty():
        return table
    terms = table[column].unique().to_frame()
    passing = terms.filter(test(pl.col(column).cast(pl.String)))
    return table if passing.height == terms.height else among(table, column, passing)


def _before(table: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    return table.head(table.height - new.height)


def is_named(term: pl.Expr) -> pl.Expr:
    return ~is_unnamed(term)


def node_of(rules: Rules, start: int) -> str:
    return f"{UNNAMED}{start}{VALUE * rules.is_data(start)}"


class Completion:
    def __init__(self, saturation: Saturation, relevant: Relevant, seeds: pl.DataFrame, links: pl.DataFrame) -> None:
        self.saturation, self.rules, self.relevant = saturation, saturation.rules, relevant
        self.codes = seeds.schema[X]
        self.seeds, self.links = (
            seeds.select(*SEED_COLUMNS, START, END).clear(),
            links.select(*LINK_COLUMNS, START, END).clear(),
        )
        self._prepare()
        nominals = [(name, c) for c, name in self.rules.nominals.items() if c in relevant.concepts]
        named = pl.DataFrame(nominals, {X: self.codes, CONCEPT: pl.Int32}, orient="row")
        new_seeds, new_links = [seeds, named.with_columns(ALL_TIME.columns())], [self._both_ways(links)]
        while True:
            seeds, links = self._add(new_seeds, new_links)
            if seeds.is_empty() and links.is_empty():
                break
            new_seeds, new_links = self._derived(seeds, links)

    def _derived(self, seeds: pl.DataFrame, links: pl.DataFrame) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
        """The seeds and the links that follow in one step from these new ones."""
        of_nodes, *generated = self._generated(seeds)
        found = [*self._from_links(seeds, links), self._conjunctions(seeds), of_nodes]
        return found, [*self._from_chains(links), *generated]

    def _prepare(self) -> None:
        rules, relevant, concepts = self.rules, self.relevant, self.relevant.concepts
        read = relevant.roles
        self._chains = numbers(
            (c for c in rules.chains if {*c[:2]} <= read and c[2] in relevant.sources), ROLE, "second", "result"
        )
        existentials = relevant.among(rules.tables.existentials, "gained")
        is_top = existentials["filler"].is_in([THING, LITERAL])
        self._by_any_link = existentials.filter(is_top).select(ROLE, concept="gained")
        self._by_loop = numbers(((role, c) for c, role in rules.loops.items() if c in concepts), ROLE, CONCEPT)
        self._data_ranges = {c: lies_in(r) for c, r in rules.data_ranges.items() if c in concepts}

        def by_seed(table: pl.DataFrame) -> BySeed:
            return BySeed(lambda seeds: self.saturation.subsumers.joined(seeds, table))

        self._offers = by_seed(existentials.filter(~is_top).rename({"filler": ABOVE}))
        self._halves = Halves(relevant.among(rules.halves, "one", "other", "both"), self.saturation.subsumers)
        owners = [o for o, g in rules.generators.items() if (g.value or g.role in relevant.unnamed) and o in concepts]
        self.generators = pl.DataFrame(
            [
                (o, g.role, g.filler, g.start, g.value or node_of(rules, g.start))
                for o in owners
                for g in [rules.generators[o]]
            ],
            {"owner": pl.Int32, ROLE: pl.Int32, "filler": pl.Int32, CONCEPT: pl.Int32, Y: self.codes},
            orient="row",
        )
        self._has_values = rules.has_values()
        self._chained = list({role for *_, result in rules.composed_chains for role in rules.roles.above(result)})
        self.owners = by_seed(numbers(zip(owners, owners, strict=True), ABOVE, "owner"))
        self.loops = by_seed(numbers(rules.loops.items(), ABOVE, ROLE))

    @cached_property
    def _higher(self) -> pl.DataFrame:
        above, read = self.rules.roles.above, self.relevant.roles
        return numbers(((r, s) for r in self.relevant.sources for s in above(r) & read), ROLE, "higher")

    def _add(self, seeds: list[pl.DataFrame], links: list[pl.DataFrame]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Keep what is new, and return it.   r(x, y),  r ⊑ s   ⊢   s(x, y)"""
        found = concat([self.links.clear(), *links])
        found = found.join(self._higher, on=ROLE).with_columns(role="higher") if found.height else found
        self.links, new_links = self._extended(self.links, found, LINK_COLUMNS)
        found = concat([self.seeds.clear(), *seeds, *self._of_literals(new_links)])
        self.seeds, new_seeds = self._extended(self.seeds, found, SEED_COLUMNS)
        return new_seeds, new_links

    def _extended(self, known: pl.DataFrame, found: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """All rows, which end with the new ones, and those alone."""
        new = subtract(merge(found, keys), known, keys)
        return concat([known, new]).rechunk(), new

    def _join(self, left: pl.DataFrame, right: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        return join(left, right, keys)

    def _of_literals(self, links: pl.DataFrame) -> list[pl.DataFrame]:
        if not self._data_ranges:
            return []
        literals = having_term(links.select(pl.col(Y).unique()), Y, lambda y: is_literal(y) & ~is_fresh(y))[Y]
        values = values_of(literals).with_columns(*ALL_TIME.columns(), x="term")
        return [
            values.filter(test).select(X, START, END, concept=pl.lit(concept, pl.Int32))
            for concept, test in self._data_ranges.items()
            if len(literals)
        ]

    def _both_ways(self, links: pl.DataFrame) -> pl.DataFrame:
        """r(x, y)   ⊢   r⁻(y, x)"""
        if links.is_empty():
            return links
        flipped = links.rename({X: Y, Y: X}).with_columns(pl.col(ROLE) ^ 1).join(self._higher, on=ROLE, how="semi")
        return concat([links, having_term(flipped, X, lambda term: ~is_literal(term))])

    def _from_links(self, seeds: pl.DataFrame, links: pl.DataFrame) -> Iterable[pl.DataFrame]:
        """r(x, y),  A(y),  ∃r.A ⊑ B   ⊢   B(x)          r(x, x)   ⊢   (∃r.Self)(x)"""
        if self.links.is_empty():
            return
        offers = self._offers.of(self.seeds if links.height == self.links.height else seeds)
        links, old_links = self._unsaturated(links), self._unsaturated(_before(self.links, links))
        yield links.join(self._by_any_link, on=ROLE)
        if self._by_loop.height:
            yield having_term(links.filter(pl.col(X) == pl.col(Y)), X, is_named).join(self._by_loop, on=ROLE)
        for some_links, some_seeds in [(old_links, seeds), (links, self.seeds)]:
            if offers.height and some_links.height and (offering := among(some_seeds, CONCEPT, offers)).height:
                reaching = among(some_links, ROLE, among(offers, CONCEPT, offering))
                pairs = self._join(reaching, offering.rename({X: Y}), [Y])
                yield pairs.join(offers, on=[CONCEPT, ROLE]).with_columns(concept="gained")

    def _unsaturated(self, links: pl.DataFrame) -> pl.DataFrame:
        """Saturation has drawn what follows from a link to a node, unless a value or a chain brings in the facts."""
        if self.generators.is_empty() or self._has_values:
            return links
        links = having_term(links, X, is_named)
        chained = pl.col(ROLE).is_in(self._chained)
        return concat([links.filter(chained), having_term(links.filter(~chained), Y, is_named)])

    def _conjunctions(self, seeds: pl.DataFrame) -> pl.DataFrame:
        """A(x),  B(x),  A ⊓ B ⊑ C   ⊢   C(x), where A and B come from two seeds."""
        if not self._halves or seeds.is_empty():
            return seeds.clear()
        old = among(_before(self.seeds, seeds), X, seeds)
        seeds = seeds if old.height else accompanied(seeds, X)
        meeting = concat([old.select(CONCEPT), seeds.select(CONCEPT)])
        lacking, bringing = self._halves.lacking.of(meeting), self._halves.bringing.of(meeting)
        one, other = among(seeds, CONCEPT, lacking), among(seeds, CONCEPT, bringing)
        if one.is_empty() and other.is_empty():
            return seeds.clear()
        sides = [(one, concat([among(old, CONCEPT, bringing), other])), (among(old, CONCEPT, lacking), other)]
        pairs = concat([self._join(left, right.rename({CONCEPT: "other"}), [X]) for left, right in sides])
        pairs = pairs.filter(pl.col(CONCEPT) != pl.col("other"))
        kinds = pairs.select(CONCEPT, "other").unique().join(lacking, on=CONCEPT)
        kinds = kinds.join(bringing.rename({CONCEPT: "other"}), on=["other", "half"], how="semi")
        return pairs.join(kinds, on=[CONCEPT, "other"]).with_columns(concept="both")

    def _from_chains(self, links: pl.DataFrame) -> Iterable[pl.DataFrame]:
        """r(x, y),  s(y, z),  r ∘ s ⊑ t   ⊢   t(x, z)"""
        sides = [(links, self.links), (_before(self.links, links), links)]
        for firsts, seconds in sides if self._chains.height and links.height else ():
            seconds = among(seconds.rename({X: Y, Y: "z", ROLE: "second"}), "second", self._chains)
            found = self._join(firsts.join(self._chains, on=ROLE), seconds, [Y, "second"])
            yield found.with_columns(role="result", y="z")

    def _generated(self, seeds: pl.DataFrame) -> list[pl.DataFrame]:
        """A(x),  A ⊑ ∃r.B   ⊢   r(x, node), B(node).  The same for a value, and for a loop. Seeds first, then links."""
        found = [seeds.clear()]
        if self.generators.height:
            links = self._owning(seeds).join(self.generators, on="owner")
            unnamed = having_term(links, Y, is_unnamed)
            found = [unnamed.with_columns(x=Y), unnamed, self._both_ways(having_term(links, Y, is_named))]
        if self.rules.loops:
            found.append(self._both_ways(self.loops.apply(seeds).with_columns(y=X)))
        return found

    def _owning(self, seeds: pl.DataFrame) -> pl.DataFrame:
        return self.owners.apply(seeds)

    def members(self, concepts: Iterable[int]) -> pl.DataFrame:
        """Who belongs to each of these concepts, and when."""
        return merge(memberships(self.saturation, self.seeds, concepts), SEED_COLUMNS)


def memberships(saturation: Saturation, seeds: pl.DataFrame, concepts: Iterable[int]) -> pl.DataFrame:
    table = saturation.subsumers.of(set(seeds[CONCEPT].unique().to_list()))
    table = table.filter(pl.col(ABOVE).is_in(pl.Series(list(concepts), dtype=pl.Int32).implode()))
    return seeds.join(table, on=CONCEPT).drop(CONCEPT).rename({ABOVE: CONCEPT})
