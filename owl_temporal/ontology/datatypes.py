"""The OWL 2 datatype map (Structural Specification, section 4), and which literals lie in a data range."""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Inexact
from fractions import Fraction
from functools import lru_cache

import polars as pl

from owl_temporal.ontology.axioms import Construct, Kind, Part
from owl_temporal.terms import OWL, RDF, RDFS, XSD, datatype_of, language_of, local_name, value_of
from owl_temporal.timeline.clock import Unit, read_times

_TREE = """decimal:integer integer:nonNegativeInteger integer:nonPositiveInteger integer:long long:int int:short
    short:byte nonPositiveInteger:negativeInteger nonNegativeInteger:positiveInteger
    nonNegativeInteger:unsignedLong
    unsignedLong:unsignedInt unsignedInt:unsignedShort unsignedShort:unsignedByte string:normalizedString
    normalizedString:token token:NMTOKEN NMTOKEN:Name Name:NCName NCName:language dateTime:dateTimeStamp"""
PARENTS = {getattr(XSD, pair.split(":")[1]): getattr(XSD, pair.split(":")[0]) for pair in _TREE.split()}
PARENTS |= {XSD.decimal: OWL.rational, OWL.rational: OWL.real, XSD.string: RDF.PlainLiteral}
# Their value spaces share nothing.
FAMILIES = {OWL.real, RDF.PlainLiteral, RDF.XMLLiteral}
FAMILIES |= {getattr(XSD, name) for name in "double float boolean hexBinary base64Binary anyURI dateTime".split()}
DATATYPE_MAP = {RDFS.Literal, *FAMILIES, *PARENTS}

_PROFILE_NAMES = """decimal integer nonNegativeInteger string normalizedString token Name NCName NMTOKEN hexBinary
    base64Binary anyURI dateTime dateTimeStamp"""
IN_PROFILES = {getattr(XSD, name) for name in _PROFILE_NAMES.split()}
IN_PROFILES |= {RDF.PlainLiteral, RDF.XMLLiteral, RDFS.Literal, OWL.real, OWL.rational}

BOUNDS: dict[str, tuple[float, float]] = {
    XSD.nonNegativeInteger: (0, math.inf),
    XSD.positiveInteger: (1, math.inf),
    XSD.nonPositiveInteger: (-math.inf, 0),
    XSD.negativeInteger: (-math.inf, -1),
}
for _name, _bits in {"byte": 8, "short": 16, "int": 32, "long": 64}.items():
    BOUNDS[getattr(XSD, _name)] = -(2 ** (_bits - 1)), 2 ** (_bits - 1) - 1
    BOUNDS[getattr(XSD, "unsigned" + _name.title())] = 0, 2**_bits - 1
_ZONE = r"(Z|[+-]\d\d:\d\d)$"
_SHAPES = {
    XSD.normalizedString: r"^[^\t\n\r]*$",
    XSD.token: r"^([^ \t\n\r]+( [^ \t\n\r]+)*)?$",
    XSD.language: r"^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$",
    XSD.NMTOKEN: r"^[\w.:-]+$",
    XSD.Name: r"^[\p{L}_:][\w.:-]*$",
    XSD.NCName: r"^[\p{L}_][\w.-]*$",
    XSD.dateTimeStamp: _ZONE,
}
_COMPARISONS = {
    "minInclusive": pl.Expr.ge,
    "minExclusive": pl.Expr.gt,
    "maxInclusive": pl.Expr.le,
    "maxExclusive": pl.Expr.lt,
}
_LENGTHS = {"length": pl.Expr.eq, "minLength": pl.Expr.ge, "maxLength": pl.Expr.le}

_FLOATS = {XSD.double: pl.Float64, XSD.float: pl.Float32}
_NUMBERS = {OWL.real, *_FLOATS}
# The unit that each is written in. OWL 2 has only the first, but ontologies use them all.
TIMES = {XSD.dateTime: Unit.SECOND, XSD.date: Unit.DAY, XSD.gYearMonth: Unit.MONTH, XSD.gYear: Unit.YEAR}
_WITH_LENGTH = {RDF.PlainLiteral, XSD.anyURI, XSD.hexBinary, XSD.base64Binary}
_ILL_TYPED = "<http://www.w3.org/ill-typed>"
_PLACES = 100  # A fraction without end is written out at least this far, and can be compared with any shorter bound.
_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)"
_COLUMNS = {"spelling": pl.String, "order": pl.String, "size": pl.Float64, "length": pl.Int64, "zoned": pl.Boolean}

_text, _datatype, _family = pl.col("text"), pl.col("datatype"), pl.col("family")
_spelling, _order, _size = pl.col("spelling"), pl.col("order"), pl.col("size")
_trimmed = _text.str.strip_chars()


def ancestors(datatype: str) -> list[str]:
    """From the datatype itself up to its family."""
    return [datatype, *(ancestors(PARENTS[datatype]) if datatype in PARENTS else ())]


_FAMILY_OF = {datatype: ancestors(datatype)[-1] for datatype in PARENTS} | {RDF.langString: RDF.PlainLiteral}
_FAMILY_OF |= {XSD.dayTimeDuration: XSD.duration, XSD.yearMonthDuration: XSD.duration}
_INTEGERS = [datatype for datatype in PARENTS if XSD.integer in ancestors(datatype)]


def values_of(terms: pl.Series) -> pl.DataFrame:
    """Each literal's `family`, what its facets look at, and a `value` that is equal for equal values.

    A text that its datatype has no value for, like "abc"^^xsd:dateTime, is in a family that no datatype has.
    """
    term = pl.col("term").cast(pl.String)
    table = terms.to_frame("term").with_row_index()
    table = table.with_columns(text=value_of(term), datatype=datatype_of(term), language=language_of(term))
    table = table.with_columns(
        *(pl.lit(None, dtype).alias(name) for name, dtype in _COLUMNS.items()), family=_datatype.replace(_FAMILY_OF)
    )
    parts = (_read(part, part["family"][0]).select(table.columns) for part in table.partition_by("family"))
    table = pl.concat([table.clear(), *parts], how="vertical_relaxed").sort("index").drop("index")
    value = pl.concat_str(_family, "language", pl.coalesce(_spelling, term), separator=" ", ignore_nulls=True)
    return table.with_columns(
        pl.when(_spelling.is_not_null()).then(pl.col("family", "datatype")).otherwise(pl.lit(_ILL_TYPED)),
        value=value,
    )


def _read(table: pl.DataFrame, family: str) -> pl.DataFrame:
    """Fill in `_COLUMNS` for one family. `spelling` is one text for each value, and null where there is no value."""

    def shaped(shape: str, text: pl.Expr = _trimmed) -> pl.Expr:
        return pl.when(text.str.contains(f"^({shape})$")).then(text)

    if family == OWL.real:
        return _read_reals(table)
    if family in TIMES:
        return _read_times(table, TIMES[family])
    if family in _FLOATS:
        size = shaped(rf"{_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN").cast(_FLOATS[family], strict=False)
        return table.with_columns(size=size, spelling=size.cast(pl.String))
    if family == XSD.boolean:
        return table.with_columns(spelling=shaped("true|false|1|0").replace({"1": "true", "0": "false"}))
    if family == XSD.hexBinary:
        digits = shaped("([0-9a-fA-F]{2})*").str.to_uppercase()
        return table.with_columns(spelling=digits, length=digits.str.len_bytes() // 2)
    if family == XSD.base64Binary:
        content = _text.str.replace_all(r"\s", "").str.decode("base64", strict=False)
        return table.with_columns(spelling=content.bin.encode("hex"), length=content.bin.size())
    return table.with_columns(spelling=_text, length=_text.str.len_chars())


def _read_reals(table: pl.DataFrame) -> pl.DataFrame:
    """They stay digits, since no numeric column holds them all."""
    is_decimal = _trimmed.str.contains(f"^{_DECIMAL}$") & ~(_datatype.is_in(_INTEGERS) & _text.str.contains(r"\."))
    is_ratio = (_datatype == OWL.rational) & _trimmed.str.contains("^[+-]?[0-9]+/0*[1-9][0-9]*$")
    # Polars cannot reduce a fraction, so each distinct owl:rational is divided here.
    ratios = {text: _divided(text) for text in table.filter(is_ratio)["text"].unique()}
    digits, endless = (
        _text.replace_strict(list(ratios), [pair[i] for pair in ratios.values()], default=None, return_dtype=pl.String)
        if ratios
        else pl.lit(None, pl.String)
        for i in (0, 1)
    )
    table = table.with_columns(digits=pl.when(is_decimal).then(_trimmed).when(is_ratio).then(digits))
    digits = pl.col("digits")
    whole = digits.str.extract(r"^[+-]?0*([0-9]*)")
    fraction = digits.str.extract(r"\.([0-9]*)").str.strip_chars_end("0").fill_null("")
    is_negative = digits.str.contains("^-.*[1-9]")
    plain = pl.when(is_negative).then(pl.lit("-")).otherwise(pl.lit("")) + whole + "." + fraction
    order = _ordered(whole, fraction)
    mirrored = order.str.replace_many(list("0123456789"), list("9876543210"))
    return table.with_columns(
        spelling=pl.coalesce(pl.when(is_ratio).then(endless), plain),
        order=pl.when(is_negative).then("-" + mirrored + "~").otherwise(order),
        size=digits.cast(pl.Float64, strict=False),
    )


def _divided(text: str) -> tuple[str, str | None]:
    """A ratio's digits, and its lowest terms if the digits do not end."""
    top, bottom = (Decimal(part) for part in text.split("/"))
    context = Context(prec=_PLACES + 5 * len(text), Emin=MIN_EMIN, Emax=MAX_EMAX)
    digits = f"{context.divide(top, bottom):f}"
    ratio = Fraction(top) / Fraction(bottom)
    return digits, f"{ratio.numerator:x}/{ratio.denominator:x}" if context.flags[Inexact] else None


def _ordered(whole: pl.Expr, fraction: pl.Expr) -> pl.Expr:
    """Text that sorts as the number with these digits does."""
    return whole.str.len_bytes().cast(pl.String).str.zfill(10) + whole + fraction


def _read_times(table: pl.DataFrame, unit: Unit, shift: int = 0) -> pl.DataFrame:
    """One instant in two zones is two values, of which neither is the earlier."""
    times = read_times(table["text"], pl.repeat(False, table.height, eager=True))
    is_valid = pl.lit(times["precision"] == unit.value)
    if unit is Unit.SECOND:
        is_valid &= _text.str.contains(r"T\d\d:\d\d:\d\d")
    seconds = pl.when(is_valid).then(times["seconds"] + shift + 10**18).cast(pl.String)
    order = _ordered(seconds, _text.str.extract(r"\.([0-9]*)").str.strip_chars_end("0").fill_null(""))
    zone = _trimmed.str.extract(_ZONE).replace(["+00:00", "-00:00"], "Z")
    return table.with_columns(order=order, spelling=order + zone.fill_null(""), zoned=zone.is_not_null())


@lru_cache(4096)
def _values(*literals: str) -> pl.DataFrame:
    return values_of(pl.Series(literals))


def lies_in(range_: Part) -> pl.Expr:
    """For the rows of `values_of`: true, false, or null where that cannot be told."""
    match range_:
        case str():
            return _has_datatype(range_)
        case Construct(Kind.DataComplementOf, (inner,)):
            return ~lies_in(inner)
        case Construct(Kind.DataIntersectionOf, parts):
            return pl.all_horizontal(map(lies_in, parts))
        case Construct(Kind.DataUnionOf, parts):
            return pl.any_horizontal(map(lies_in, parts))
        case Construct(Kind.DataOneOf, literals):
            return pl.col("value").is_in(_values(*literals)["value"].to_list())
    datatype, *facets = range_.parts
    tests = (_meets(datatype, facet, bound) for facet, bound in zip(facets[::2], facets[1::2], strict=True))
    return pl.all_horizontal(lies_in(datatype), *(pl.lit(None, pl.Boolean) if test is None else test for test in tests))


def is_understood(range_: Part) -> bool:
    """Whether `lies_in` can tell for every literal of the datatype map."""
    if isinstance(range_, str):
        return range_ in DATATYPE_MAP or range_ in XSD or range_ in RDF
    if range_.kind is Kind.DatatypeRestriction:
        datatype, *facets = range_.parts
        tests = (_meets(datatype, facet, bound) for facet, bound in zip(facets[::2], facets[1::2], strict=True))
        return is_understood(datatype) and all(test is not None for test in tests)
    return range_.kind is Kind.DataOneOf or all(map(is_understood, range_.parts))


def _has_datatype(datatype: str) -> pl.Expr:
    if datatype == RDFS.Literal:
        return pl.lit(True)
    if datatype not in DATATYPE_MAP:
        is_it = (_datatype == datatype) | (_family == datatype)
        return pl.when(is_it).then(True).when(datatype in XSD or datatype in RDF).then(False)
    line = ancestors(datatype)
    conditions = [_family == line[-1], *(_text.str.contains(_SHAPES[name]) for name in line if name in _SHAPES)]
    if XSD.string in line:
        conditions.append(pl.col("language").is_null())
    if XSD.decimal in line:
        conditions.append(_spelling.str.contains(r"\.$" if XSD.integer in line else r"\."))
    for compare, bound in zip((_order.ge, _order.le), BOUNDS.get(datatype, ()), strict=False):
        conditions += [compare(pl.lit(_values(str(bound))["order"][0]))] if math.isfinite(bound) else []
    # A literal whose datatype nothing defines could have any value.
    return pl.when(_datatype.str.starts_with("<http://www.w3.org/")).then(pl.all_horizontal(conditions))


def _meets(datatype: Part, facet: str, bound: str) -> pl.Expr | None:
    """The test for the datatype's values; None for a facet that is not used, or that does not fit the two."""
    if not isinstance(datatype, str):
        return _meets(datatype.parts[0], facet, bound) if datatype.kind is Kind.DatatypeRestriction else None
    name, family, limit = local_name(facet), _FAMILY_OF.get(datatype, datatype), _values(bound).row(0, named=True)
    if name in _LENGTHS and family in _WITH_LENGTH and limit["family"] == OWL.real:
        return _LENGTHS[name](pl.col("length"), limit["size"])
    if not (compare := _COMPARISONS.get(name)):
        return None
    if family == limit["family"] == OWL.real:
        return compare(_order, pl.lit(limit["order"])) if len(limit["order"]) < _PLACES else None
    if {family, limit["family"]} <= _NUMBERS:
        # Polars puts NaN above every number, but it is neither above nor below any.
        size = pl.lit(limit["size"]).cast(_FLOATS.get(family, pl.Float64))
        return compare(_size, size) & _size.is_not_nan() & size.is_not_nan()
    if {family, limit["family"]} <= TIMES.keys():
        # A time without a zone is before or after one with a zone only if it is so in every zone.
        strictly, shift = (pl.Expr.gt, 14 * 3600) if name.startswith("min") else (pl.Expr.lt, -14 * 3600)
        widened = _read_times(_values(bound), TIMES[limit["family"]], shift)["order"][0]
        alike = compare(_order, pl.lit(limit["order"]))
        return pl.when(pl.col("zoned") == limit["zoned"]).then(alike).otherwise(strictly(_order, pl.lit(widened)))
    return None
