"""What a worker does with a part: the engine runs on it as on any facts."""

import polars as pl

from owl_temporal.answering import plan as p
from owl_temporal.answering.answer import Prepared
from owl_temporal.answering.consistency import check_consistency
from owl_temporal.answering.model import Model
from owl_temporal.cluster.packets import Packet, packed
from owl_temporal.cluster.parts import Part, facts_of, home_of
from owl_temporal.cluster.workers import Parcel, opened
from owl_temporal.codes import new_codes
from owl_temporal.errors import warnings_held
from owl_temporal.facts.base import Facts
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fetch import GRAPH, Fetch
from owl_temporal.facts.record import Record, TimeOptions
from owl_temporal.facts.store import QuadColumns
from owl_temporal.memory import without_collection
from owl_temporal.sparql.syntax import Query
from owl_temporal.timeline.tables import throughout
from owl_temporal.timeline.ticks import ALL_TIME


class _PartFacts(Facts):
    """The record is that of the whole data, so FIRST, LAST and the unit are the same in every part."""

    def __init__(self, part: Part, record: Record, prefixes: dict[str, str]) -> None:
        codes = new_codes()
        self._hold(QuadColumns(codes), Columns(codes), prefixes, [], lambda *_: "")
        self._record, self._options = record, TimeOptions(record.clock.unit)
        self._timed = facts_of(part, codes).with_columns(pl.lit(None, codes).alias(GRAPH))

    def fetch(self, fetch: Fetch) -> pl.DataFrame:
        return self._timed.filter(fetch.selects(self.codes)).drop(*fetch.constants)

    def has(self, subject: str | None = None, predicate: str | None = None, object_: str | None = None) -> bool:
        """Names are checked against the whole data, and a part need not have them."""
        return True


def check_part(part: Part, parcel: Parcel, record: Record, prefixes: dict[str, str]) -> None:
    with without_collection():
        check_consistency(Model(opened(parcel), _PartFacts(part, record, prefixes)))


def answer_part(
    part: Part, parcel: Parcel, record: Record, asked: tuple[Query, p.Pipeline, str], number: int, parts: int
) -> tuple[Packet, list[str]]:
    """The plan ends with the time clause. Only the rows whose anchor this part owns are sure to be right."""
    query, plan, anchor = asked
    with without_collection():
        with warnings_held():  # The client has given these.
            prepared = Prepared(query, Model(opened(parcel), _PartFacts(part, record, {})))
            evaluator, span = prepared.evaluator(prepared.derivation, plan)
        with warnings_held() as warnings:
            table = evaluator.evaluate(p.Pipeline(plan.steps[:-1]), throughout(ALL_TIME), span)
            owned = table.filter(home_of(pl.col(anchor), parts) == number)
            return packed(evaluator.finish(plan.steps[-1:], owned, span)), warnings
