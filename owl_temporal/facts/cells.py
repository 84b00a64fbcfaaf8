"""What the cells of a fact table name. Each method takes distinct cells, and gives each `cell` its `term`."""

from dataclasses import replace

import polars as pl
import pyoxigraph

from owl_temporal.errors import InputError, listed
from owl_temporal.facts.batch import iris_under
from owl_temporal.facts.dates import read_dates
from owl_temporal.facts.numbers import read_numbers
from owl_temporal.facts.store import canonical
from owl_temporal.facts.times import literals_of
from owl_temporal.ontology.axioms import Kind
from owl_temporal.ontology.lexicon import EXACT, SYNONYM, Lexicon
from owl_temporal.sheets import Sheet
from owl_temporal.terms import CLIN, PLAIN_IRI, STANDARD_PREFIXES, XSD, expand, quoted, shorten
from owl_temporal.timeline.clock import Unit, read_times

DEFAULT_BASE = "urn:data:"
PROPERTIES = [Kind.ObjectProperty, Kind.DataProperty, Kind.AnnotationProperty]
_cell, _term = pl.col("cell"), pl.col("term")
_IRI = r"^(?:<(.*)>|((?:[a-zA-Z][a-zA-Z0-9+.-]*://|urn:|mailto:|tag:).*))$"
_TYPED = r'^"(?<text>[^"\\]*)"(?:@(?<language>[a-zA-Z]{2,3}(?:-[a-zA-Z0-9]{2,8})?)|\^\^xsd:(?<datatype>[a-zA-Z]+))$'
_TEXTS = (XSD.string, XSD.normalizedString, XSD.token, XSD.anyURI)


class Cells:
    def __init__(
        self, sheet: Sheet, lexicon: Lexicon, base: str | None, blank_prefix: str, date_format: str | None
    ) -> None:
        self.sheet, self.lexicon, self.blank_prefix, self.date_format = sheet, lexicon, blank_prefix, date_format
        known = {"clin": CLIN.namespace, **STANDARD_PREFIXES, **lexicon.ontology.prefixes}
        self.base = known.get("", DEFAULT_BASE) if base is None else expand(base, known)[1:-1]
        if self.base[-1].isalnum():
            raise InputError(f"--base {base} must end in a separator, such as {self.base}/ or {self.base}#")
        self.prefixes = {"": self.base} | known

    def spelt_out(self, cells: pl.Series, column: str) -> pl.DataFrame:
        """IRIs, prefixed names and blank nodes. The term of any other cell is null."""
        if cells.str.contains(f"^{PLAIN_IRI}$").all():
            return cells.to_frame("cell").with_columns(term="<" + _cell + ">")
        iri = _cell.str.extract_groups(_IRI).struct.unnest()
        table = cells.to_frame("cell").with_columns(iri=pl.coalesce(iri))
        doubtful = table.filter(~pl.col("iri").str.contains(f"^{PLAIN_IRI}$"))
        wrong = doubtful.filter(pl.Series([not _is_iri(text) for text in doubtful["iri"]], dtype=pl.Boolean))["cell"]
        # A text in angle brackets need not be meant as an IRI.
        self.sheet.refuse_among(wrong.filter(wrong.str.contains("^<?[a-zA-Z]+:")), [column], "is no valid IRI.")
        prefix, local = (_cell.str.extract(r"(?s)^([^\s:]*):(\S+)$", group) for group in (1, 2))
        table = table.with_columns(namespace=prefix.replace_strict(self.prefixes, default=None), local=local)
        # What was already percent-encoded in a prefixed name stays as it is.
        ending = iris_under("", table["local"]).str.slice(1).str.replace_all("%25([0-9A-Fa-f]{2})", "%${1}")
        blank = f"_:{self.blank_prefix}" + pl.col("local").str.encode("hex")
        return table.select(
            "cell",
            term=pl.coalesce(
                pl.when(~_cell.is_in(wrong.implode())).then("<" + pl.col("iri") + ">"),
                "<" + pl.col("namespace") + ending,
                pl.when(prefix == "_").then(blank),
            ),
        )

    def known(self, cells: pl.Series, column: str, kinds: list[Kind], worst: int = SYNONYM) -> pl.DataFrame:
        """Those too that the ontology has a term of these kinds for."""
        return self._looked_up(self.spelt_out(cells, column), column, kinds, worst)

    def _looked_up(self, table: pl.DataFrame, column: str, kinds: list[Kind], worst: int) -> pl.DataFrame:
        if not table["term"].has_nulls():
            return table
        found = self.lexicon.find(table.filter(_term.is_null())["cell"], kinds, worst)
        for cell, terms in found.filter(pl.col("terms").list.len() > 1).sort("cell").head(1).rows():
            names = listed([shorten(term, self.prefixes) for term in terms], 5)
            self.sheet.refuse(
                pl.col(column) == cell, column, f"is the name or label of each of {names}. Write one of those."
            )
        return table.join(found, on="cell", how="left").select(
            "cell", term=pl.coalesce(_term, pl.col("terms").list.first())
        )

    def under_base(self, table: pl.DataFrame) -> pl.DataFrame:
        if not table["term"].has_nulls():
            return table
        return table.with_columns(pl.coalesce(_term, iris_under(self.base, table["cell"])))

    def names(self, cells: pl.Series, column: str) -> pl.DataFrame:
        """Those that stand for an individual, without the new ones."""
        table = self.known(cells, column, [Kind.NamedIndividual], EXACT)
        return self._looked_up(table, column, [Kind.Class, *PROPERTIES], EXACT)

    def texts(self, cells: pl.Series, datatype: str = XSD.string) -> pl.DataFrame:
        return _as_stored(
            cells.to_frame("cell").with_columns(term=quoted(_cell) + f"^^{datatype}" * (datatype != XSD.string))
        )

    def values(self, cells: pl.Series, column: str, datatype: str | None) -> pl.DataFrame:
        """Literals. `datatype` is the range of their property."""
        table = cells.to_frame("cell")
        if datatype in _TEXTS:
            return self.texts(cells, datatype)
        if datatype in (XSD.date, XSD.dateTime):
            only = replace(self.sheet, rows=self.sheet.rows.filter(pl.col(column).is_in(cells.implode())))
            table = table.join(
                read_dates(only, only.rows.select(column), self.date_format).select("cell", "iso"),
                on="cell",
                how="left",
            )
        else:
            table = table.with_columns(iso=_cell)
        numbers = read_numbers(self.sheet, column, cells.filter(table["iso"] == cells)).rename({"term": "number"})
        table = table.join(numbers, on="cell", how="left")
        precision = read_times(table["iso"], pl.repeat(False, table.height, eager=True))["precision"]
        number, typed = pl.col("number"), _cell.str.extract_groups(_TYPED).struct
        if datatype in (XSD.double, XSD.float):
            number = '"' + number.str.extract(r'^"?([^"]*)') + f'"^^{datatype}'
        truth = _cell.str.to_lowercase().replace_strict(_truths(datatype), default=None)
        others = pl.coalesce(
            truth,
            number,
            pl.when(precision.is_in([Unit.DAY.value, Unit.SECOND.value])).then(literals_of(table["iso"], precision)),
            quoted(typed.field("text")) + "@" + typed.field("language").str.to_lowercase(),
            quoted(typed.field("text")) + f"^^<{XSD.namespace}" + typed.field("datatype") + ">",
            quoted(_cell),
        )
        return _as_stored(table.select("cell", term=others))


def _as_stored(table: pl.DataFrame) -> pl.DataFrame:
    doubtful = table.filter(_term.str.ends_with(">") | _term.str.contains(r"[\x00-\x1f\x7f]"))["term"]
    return table.with_columns(_term.replace(canonical(doubtful)))


def _truths(datatype: str | None) -> dict[str, str]:
    words = {"true": "true", "false": "false"}
    return words | {"1": "true", "yes": "true", "0": "false", "no": "false"} if datatype == XSD.boolean else words


def _is_iri(text: str) -> bool:
    try:
        return bool(pyoxigraph.NamedNode(text))
    except ValueError:
        return False
