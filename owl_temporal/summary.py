"""What a load did."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.answering.naming import Naming
from owl_temporal.display import SHOWN, Displayed
from owl_temporal.errors import counted, listed, warn
from owl_temporal.facts.fetch import EVERYTHING, Fetch
from owl_temporal.reasoning.reasoner import individuals_of
from owl_temporal.terms import CLIN, RDF, is_built_in

_TYPES = Fetch.of(None, [RDF.type], None)


@dataclass(frozen=True)
class Summary(Displayed):
    """`first` and `last` are None for data without times. A *code* is a class that the data uses.

    `left_out` has the source, the reason and the number of rows. `notes` say how each source was read.
    """

    facts: int
    individuals: int
    first: str | None
    last: str | None
    unit: str
    codes: int
    unknown_codes: list[str]
    left_out: list[tuple[str, str, int]]
    notes: list[str]
    _naming: Naming = field(default_factory=Naming, repr=False, compare=False)

    def __str__(self) -> str:
        span = f"from {self.first} to {self.last}, with the unit {self.unit}" if self.first else "without times"
        unknown = f"; not {listed(self.unknown_codes)}" if self.unknown_codes else ""
        return "\n".join(
            [
                f"{counted(self.facts, 'fact')} about {counted(self.individuals, 'individual')}, {span}",
                f"The ontology knows {self.codes - len(self.unknown_codes):,} of the data's "
                f"{counted(self.codes, 'code')}{unknown}",
                *(f"{source}: left out {counted(rows, 'row')}: {reason}" for source, reason, rows in self.left_out),
                *self.notes,
            ]
        )


def summary_of(model: Model) -> Summary:
    record, batches = model.facts.record, model.facts.batches
    triples = model.stated(EVERYTHING, annotations=False)
    codes = _codes(model.facts.fetch(_TYPES)["?o"].unique())
    unknown = _unknown(model, codes)
    first, last = (record.clock.show(tick) if record.has_times else None for tick in record.span)
    return Summary(
        triples.height,
        individuals_of(triples).height,
        first,
        last,
        record.clock.unit.value,
        len(codes),
        [term[1:-1] for term in unknown],
        [(batch.name, reason, rows) for batch in batches for reason, rows in batch.left_out.items() if rows],
        [f"{batch.name}: {note}" for batch in batches for note in batch.notes],
        Naming.of(model, unknown[:SHOWN]),
    )


def _codes(classes: Iterable[str]) -> list[str]:
    return sorted(term for term in classes if term[0] == "<" and not is_built_in(term) and term not in CLIN)


def _unknown(model: Model, codes: list[str]) -> list[str]:
    schema = model.schema
    return [code for code in codes if code not in schema.ontology.names and code not in schema.operator_names]


def warn_of_tables(model: Model) -> None:
    """Rows that were left out, and codes that no class of the ontology takes in, would drop out of cohorts unseen."""
    for batch in model.facts.batches:
        if reasons := [f"{counted(rows, 'row')}: {reason}" for reason, rows in batch.left_out.items() if rows]:
            warn(f"{batch.name}: left out {'; '.join(reasons)}.")
    types = model.facts.columns.classes()
    if model.schema.ontology.names and (unknown := _codes(_unknown(model, types["?o"].to_list()))):
        codes = _codes(types["?o"])
        namespaces = (
            pl.Series("namespace", unknown)
            .str.extract(r"^<(.*[#/:])")
            .value_counts()
            .sort("count", "namespace", descending=True)
        )
        facts = int(types.filter(pl.col("?o").is_in(unknown))["count"].sum())
        examples = listed([model.schema.ontology.short(code) for code in unknown], 5)
        kinds = listed([f"{number:,} under {name}" for name, number in namespaces.rows()], 5)
        warn(
            f"The ontology lacks {len(unknown):,} of the data's {counted(len(codes), 'code')}, in "
            f"{counted(facts, 'fact')}. No broader class finds those: "
            f"{examples if len(unknown) <= 5 else f'{kinds}; such as {examples}'}."
        )
