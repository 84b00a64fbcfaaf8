"""Plain SPARQL for the store: one SELECT for each triple pattern, with the hierarchies written into it.

Each has a graph variable of its own, since joined facts may lie in different graphs.
"""

import textwrap
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

POSITIONS = ("?s", "?p", "?o")
GRAPH = "?graph"


@dataclass(frozen=True)
class Fetch:
    """The stated triples whose subject, predicate and object are among the given ones. None allows any."""

    subjects: tuple[str, ...] | None
    predicates: tuple[str, ...] | None
    objects: tuple[str, ...] | None
    named_graphs_only: bool = False

    @classmethod
    def of(cls, *allowed: Collection[str] | None, named_graphs_only: bool = False) -> "Fetch":
        subjects, predicates, objects = (None if terms is None else tuple(sorted(terms)) for terms in allowed)
        return cls(subjects, predicates, objects, named_graphs_only)

    @property
    def allowed(self) -> dict[str, tuple[str, ...] | None]:
        return dict(zip(POSITIONS, (self.subjects, self.predicates, self.objects), strict=True))

    @property
    def constants(self) -> dict[str, str]:
        return {position: terms[0] for position, terms in self.allowed.items() if terms and len(terms) == 1}

    def allows(self, terms_as: pl.DataType) -> pl.Expr:
        """A filter for its triples, wherever they are stated."""
        allowed = ((name, terms) for name, terms in self.allowed.items() if terms is not None)
        tests = [pl.col(name).is_in(pl.Series(terms, dtype=terms_as).implode()) for name, terms in allowed]
        return pl.all_horizontal(True, *tests)

    def selects(self, terms_as: pl.DataType) -> pl.Expr:
        """A filter for its quads."""
        allowed = self.allows(terms_as)
        return allowed & pl.col(GRAPH).is_not_null() if self.named_graphs_only else allowed

    @property
    def sparql(self) -> str:
        constants = self.constants
        triple = " ".join(constants.get(position, position) for position in POSITIONS)
        columns = [position for position in POSITIONS if position not in constants]
        lines = [
            f"VALUES {position} {{\n{_wrapped(terms)}\n  }}"
            for position, terms in self.allowed.items()
            if terms is not None and position not in constants
        ]
        in_graph = f"GRAPH ?graph {{ {triple} }}"
        lines.append(in_graph if self.named_graphs_only else f"{{ {triple} }}\n  UNION\n  {{ {in_graph} }}")
        return f"SELECT {' '.join([*columns, '?graph'])} WHERE {{\n" + "".join(f"  {line}\n" for line in lines) + "}"


EVERYTHING = Fetch(None, None, None)


def _wrapped(terms: tuple[str, ...]) -> str:
    per_line = max(1, 116 // (max(map(len, terms), default=0) + 1))
    return textwrap.indent("\n".join(" ".join(terms[i : i + per_line]) for i in range(0, len(terms), per_line)), "    ")
