"""Triple patterns over uncertain facts: each row is sure, or has the atom that it follows from as its condition."""

from collections.abc import Iterable
from functools import cached_property

import polars as pl

from owl_temporal.answering.derivation import Derivation
from owl_temporal.answering.existentials import Existentials
from owl_temporal.answering.model import Model
from owl_temporal.answering.plan import Scan
from owl_temporal.errors import LimitError
from owl_temporal.reasoning.completion import SEED_COLUMNS, Completion, X, having_term, is_named, memberships
from owl_temporal.reasoning.unnamed import all_successors
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.causes import Stated
from owl_temporal.repairs.derivations import Derivations
from owl_temporal.repairs.provenance import Provenance
from owl_temporal.terms import is_unnamed
from owl_temporal.timeline import periodic
from owl_temporal.timeline.algebra import Algebra
from owl_temporal.timeline.intervals import of_span
from owl_temporal.timeline.program import ATOM
from owl_temporal.timeline.tables import clip, concat, having, merge, subtract
from owl_temporal.timeline.ticks import END, IF, INFINITY, START, Span


class _Conditional(Completion):
    """A completion that is read from the two bounds on a ground program."""

    def __init__(self, tables: Algebra, derivations: Derivations, atoms: pl.DataFrame) -> None:
        vars(self).update(vars(derivations.grounding))
        self._tables = tables

        def rows(table: pl.DataFrame) -> pl.DataFrame:
            if derivations.reasoner.valued or self.generators.is_empty():
                return table.drop(START, END).join(atoms, on=ATOM).drop(ATOM)
            # Without values, what holds of a node is the same wherever it is used.
            named = having_term(table, X, is_named).drop(START, END).join(atoms, on=ATOM)
            return concat([named, having_term(table, X, is_unnamed)]).drop(ATOM)

        self.seeds, self.links = rows(derivations.seeds), rows(derivations.links)

    def members(self, concepts: Iterable[int]) -> pl.DataFrame:
        return self._tables.merge(memberships(self.saturation, self.seeds, concepts), SEED_COLUMNS)


class UncertainDerivation(Derivation):
    """It is right within `reach`. Atoms are numbered from `first`. Unless `is_minimal`, redundant unnamed individuals
    stay, which only a negation could tell."""

    def __init__(
        self, model: Model, scans: list[Scan], existentials: Existentials, reach: Span, first: int, is_minimal: bool
    ) -> None:
        super().__init__(model, scans, existentials)
        self.reach, self._first, self._is_minimal = reach, first, is_minimal

    @cached_property
    def derivations(self) -> Derivations | None:
        if not self._goals:
            return None
        goal = self._whole_goal
        return Derivations(self.reasoner, goal, *self.model.premises(goal), self.model.facts.record.clock, self._first)

    @cached_property
    def _completion(self) -> Completion:
        derivations = self.derivations
        assert derivations
        lower, upper = map(self._within_reach, (derivations.lower, derivations.upper))
        # What repeats without end is left to its causes.
        lower = periodic.parts(lower)[0]
        # Most rows are in both.
        upper = having(upper, lower, [ATOM, START, END], present=False)
        between = subtract(merge(upper, [ATOM]), lower, [ATOM]).with_columns(pl.col(ATOM).alias(IF))
        return _Conditional(self.tables, derivations, concat([lower, between]))

    def _within_reach(self, atoms: pl.DataFrame) -> pl.DataFrame:
        """What repeats is unrolled, unless the reach is endless."""
        atoms = periodic.tidy(clip(atoms, self.reach))
        return periodic.unroll(atoms) if max(map(abs, self.reach)) < INFINITY else atoms

    @cached_property
    def _entailed(self) -> Completion:
        return self._completion

    def _successors(self) -> pl.DataFrame:
        return super()._successors() if self._is_minimal else all_successors(self.tables, self._completion)

    def holding(self, atoms: list[int], facts: pl.DataFrame) -> pl.DataFrame:
        """When these atoms hold, if the uncertain facts are just those given. Both are keyed by their conditions."""
        derived = pl.Series([atom for atom in atoms if atom >= self._first], dtype=pl.UInt32)
        if derived.is_empty() or not self.derivations:
            return facts
        found = self._within_reach(self.derivations.following(derived, facts.rename({IF: ATOM})))
        plain, endless = periodic.parts(found)
        if endless.height:
            raise LimitError("What repeats without end cannot be listed.")
        return concat([facts, plain.rename({ATOM: IF})])

    def causes(self, atoms: Iterable[int], stated: Stated, budget: Budget) -> Provenance | None:
        if not (derivations := self.derivations):
            return None
        doubted = periodic.subtract(derivations.upper, derivations.lower, [ATOM])[ATOM].unique()
        return derivations.causes(dict.fromkeys(atoms, of_span(*self.reach)), stated, budget, doubted)
