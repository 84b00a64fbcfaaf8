"""An answer as an rdflib result, and as a data frame."""

from collections.abc import Iterator, Mapping, MutableSequence
from typing import TYPE_CHECKING, Any, Literal

import polars as pl
import rdflib
from rdflib.query import Result, ResultRow
from rdflib.term import Identifier

from owl_temporal.answering.answer import Answer
from owl_temporal.answering.origin import Origin
from owl_temporal.display import Displayed
from owl_temporal.errors import InputError
from owl_temporal.rdflib_terms import to_rdflib
from owl_temporal.sparql.syntax import Form
from owl_temporal.terms import XSD, datatype_of, value_of

if TYPE_CHECKING:
    import altair
    import pandas

_NUMBERS = {XSD.integer, XSD.decimal, XSD.double, XSD.float}


class TemporalResult(Result, Displayed):
    """An `rdflib.query.Result` that also gives data frames and pictures. Its rdflib terms are made on first use."""

    def __init__(self, answer: Answer, origin: Origin | None = None) -> None:
        super().__init__(answer.form.value)
        self._answer, self._origin = answer, origin
        self._rows: MutableSequence[Mapping[rdflib.Variable, Identifier]] | None = None
        if answer.form is Form.ASK:
            self.askAnswer = answer.holds
        elif answer.is_graph:
            self.graph = rdflib.Graph()
            for prefix, namespace in answer.prefixes.items():
                self.graph.bind(prefix, namespace)
            for triple in zip(*map(to_rdflib, answer.rows.iter_columns()), strict=True):
                self.graph.add(triple)
        else:
            self.vars = [rdflib.Variable(name) for name in answer.rows.columns]

    @property
    def bindings(self) -> MutableSequence[Mapping[rdflib.Variable, Identifier]]:
        if self._rows is None:
            self._rows = [{} for _ in range(self._answer.height if self.type == "SELECT" else 0)]
            for variable in self.vars or ():
                for row, node in zip(self._rows, to_rdflib(self._answer.rows[str(variable)]), strict=True):
                    if node is not None:
                        row[variable] = node  # type: ignore[index]
        return self._rows

    @bindings.setter
    def bindings(self, rows: Any) -> None:
        self._rows = list(rows)

    def __iter__(self) -> Iterator[Any]:
        if self.type != "SELECT":
            return super().__iter__()
        # rdflib's own iterator skips a row in which nothing is bound.
        return (ResultRow(row, self.vars or []) for row in self.bindings)

    def __len__(self) -> int:
        return 1 if self.type == "ASK" else self._answer.height

    def to_polars(self) -> pl.DataFrame:
        """A column of integers, numbers, booleans, dates or instants (in UTC) has that type. Others are text."""
        if self.type == "ASK":
            return pl.DataFrame({"answer": [self._answer.holds]})
        return pl.DataFrame([_typed(column) for column in self._answer.rows.iter_columns()])

    def to_pandas(self) -> "pandas.DataFrame":
        """As `to_polars`. A column of integers stays one where it has unbound cells."""
        try:
            import pandas
            import pyarrow  # type: ignore[import-untyped]
        except ImportError:
            raise InputError(
                "to_pandas needs pandas and pyarrow. In a clone of owl-temporal: pip install '.[pandas]'"
            ) from None
        frame = self.to_polars().to_arrow()
        has_gaps = any(column.null_count and column.type == pyarrow.int64() for column in frame.columns)
        return frame.to_pandas(
            date_as_object=False, types_mapper={pyarrow.int64(): pandas.Int64Dtype()}.get if has_gaps else None
        )

    def to_owlready(self, ontology: Any = None) -> list[tuple[Any, ...]]:
        """The rows as named tuples of owlready2 entities and Python values.

        Args:
            ontology: an owlready2 Ontology, whose World the entities are of. By default it is `kb.ontology`.
        """
        from owl_temporal.owlready_views import rows_in

        return rows_in(self._answer, self._origin, ontology)

    def plot(self, kind: Literal["timeline", "size"] = "timeline", *, lanes: int = 40) -> "altair.VConcatChart":
        """An Altair chart of when each row holds, or of how many values the first column has at each time.

        Args:
            lanes: how many rows get a lane of their own. Above more than that, the size is drawn too.
        """
        from owl_temporal.plotting.answers import picture

        return picture(self._answer, self._origin, kind, lanes)

    def __getstate__(self) -> dict[str, Any]:
        """A knowledge base cannot be pickled, and the rows do not need it."""
        return vars(self) | {"_origin": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def __repr__(self) -> str:
        if self.type == "ASK":
            return f"<TemporalResult ASK: {self._answer.holds}>"
        return f"<TemporalResult {self.type}>\n{self.to_polars()}"


def _typed(column: pl.Series) -> pl.Series:
    terms = column.unique()
    values = _values(terms)
    return (
        column.replace_strict(terms, values, return_dtype=values.dtype)
        if len(terms) * 2 < len(column)
        else _values(column)
    )


def _values(terms: pl.Series) -> pl.Series:
    term = pl.first()
    text = terms.to_frame().select(value_of(term)).to_series().alias(terms.name)
    datatypes = set(terms.drop_nulls().unique().to_frame().select(datatype_of(term).unique()).to_series())
    if datatypes == {XSD.integer}:
        typed = text.cast(pl.Int64, strict=False)
    elif datatypes and datatypes <= _NUMBERS:
        typed = text.cast(pl.Float64, strict=False)
    elif datatypes == {XSD.boolean}:
        typed = text.replace_strict({"true": True, "false": False}, default=None, return_dtype=pl.Boolean)
    elif datatypes == {XSD.date}:
        typed = text.str.extract(r"^([0-9]{4}-[0-9]{2}-[0-9]{2})").str.to_date("%Y-%m-%d", strict=False)
    elif datatypes == {XSD.dateTime}:
        zoned = text.str.replace(r"Z$", "+00:00").str.replace(r"(T[0-9:.]+)$", "${1}+00:00")
        typed = zoned.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", time_zone="UTC", strict=False)
    else:
        return text
    # A value that the type cannot hold, such as a date in the year 10¹⁰, must not turn into a gap.
    return typed if typed.null_count() == text.null_count() else text
