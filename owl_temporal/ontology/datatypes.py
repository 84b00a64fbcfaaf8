"""The OWL 2 datatype map (Structural Specification, section 4), and which literals lie in a data range."""

import polars as pl

from owl_temporal.ontology.axioms import Construct, Kind, Part
from owl_temporal.terms import OWL, RDF, RDFS, XSD, datatype_of, language_of, local_name, value_of
from owl_temporal.timeline.clock import read_times

_TREE = """decimal:integer integer:nonNegativeInteger integer:nonPositiveInteger integer:long long:int int:short
    short:byte nonPositiveInteger:negativeInteger nonNegativeInteger:positiveInteger
    nonNegativeInteger:unsignedLong
    unsignedLong:unsignedInt unsignedInt:unsignedShort unsignedShort:unsignedByte string:normalizedString
    normalizedString:token token:language token:NMTOKEN NMTOKEN:Name Name:NCName dateTime:dateTimeStamp"""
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

_BOUNDS: dict[str, tuple[int | None, int | None]] = {
    XSD.nonNegativeInteger: (0, None),
    XSD.positiveInteger: (1, None),
    XSD.nonPositiveInteger: (None, 0),
    XSD.negativeInteger: (None, -1),
}
for _name, _bits in {"byte": 8, "short": 16, "int": 32, "long": 64}.items():
    _BOUNDS[getattr(XSD, _name)] = -(2 ** (_bits - 1)), 2 ** (_bits - 1) - 1
    _BOUNDS[getattr(XSD, "unsigned" + _name.title())] = 0, 2**_bits - 1
_SHAPES = {
    XSD.normalizedString: r"^[^\t\n\r]*$",
    XSD.token: r"^([^ \t\n\r]+( [^ \t\n\r]+)*)?$",
    XSD.language: r"^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$",
    XSD.NMTOKEN: r"^[\w.:-]+$",
    XSD.Name: r"^[\p{L}_:][\w.:-]*$",
    XSD.NCName: r"^[\p{L}_][\w.-]*$",
    XSD.dateTimeStamp: r"(Z|[+-]\d\d:\d\d)$",
}
_COMPARISONS = {"minInclusive": "ge", "minExclusive": "gt", "maxInclusive": "le", "maxExclusive": "lt"}
_LENGTHS = {"length": "eq", "minLength": "ge", "maxLength": "le"}

_text, _datatype, _family = pl.col("text"), pl.col("datatype"), pl.col("family")


def ancestors(datatype: str) -> list[str]:
    """From the datatype itself up to its family."""
    return [datatype, *(ancestors(PARENTS[datatype]) if datatype in PARENTS else ())]


def values_of(terms: pl.Series) -> pl.DataFrame:
    """Each literal's `family`, its place on a scale if it has one, and a `value` that is equal for equal values."""
    term = pl.col("term").cast(pl.String)
    table = terms.to_frame("term").with_columns(
        text=value_of(term), datatype=datatype_of(term), language=language_of(term)
    )
    families = {datatype: ancestors(datatype)[-1] for datatype in PARENTS} | {RDF.langString: RDF.PlainLiteral}
    table = table.with_columns(family=_datatype.replace(families))
    times = read_times(table["text"], pl.repeat(False, table.height, eager=True))
    fraction = _text.str.split_exact("/", 1).struct
    quotient = fraction[0].cast(pl.Float64, strict=False) / fraction[1].cast(pl.Float64, strict=False)
    is_time = _family.is_in([XSD.dateTime, XSD.date, XSD.gYear, XSD.gYearMonth])
    table = table.with_columns(
        exact=pl.when(_family == OWL.real).then(
            pl.coalesce(_text.cast(pl.Decimal(38, 18), strict=False), quotient.cast(pl.Decimal(38, 18), strict=False))
        ),
        size=pl.when(is_time)
        .then(times["seconds"] + times["fraction"])
        .when(_family.is_in([OWL.real, XSD.double, XSD.float]))
        .then(pl.coalesce(_text.cast(pl.Float64, strict=False), quotient)),
    )
    spelling = pl.coalesce(pl.col("exact").cast(pl.String), _text)
    return table.with_columns(value=pl.concat_str(_family, "language", spelling, separator=" ", ignore_nulls=True))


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
            return pl.col("value").is_in(values_of(pl.Series(literals))["value"].to_list())
    datatype, *facets = range_.parts
    return pl.all_horizontal(lies_in(datatype), *map(_meets, facets[::2], facets[1::2]))


def is_understood(range_: Part) -> bool:
    """Whether `lies_in` can tell for every literal of the datatype map."""
    if isinstance(range_, str):
        return range_ in DATATYPE_MAP or range_ in XSD or range_ in RDF
    if range_.kind is Kind.DatatypeRestriction:
        facets = map(local_name, range_.parts[1::2])
        return is_understood(range_.parts[0]) and all(facet in _COMPARISONS or facet in _LENGTHS for facet in facets)
    return range_.kind is Kind.DataOneOf or all(map(is_understood, range_.parts))


def _has_datatype(datatype: str) -> pl.Expr:
    if datatype == RDFS.Literal:
        return pl.lit(True)
    if datatype not in DATATYPE_MAP:
        return pl.when(_datatype == datatype).then(True).when(datatype in XSD or datatype in RDF).then(False)
    line, exact = ancestors(datatype), pl.col("exact")
    conditions = [_family == line[-1], *(_text.str.contains(_SHAPES[name]) for name in line if name in _SHAPES)]
    if XSD.string in line:
        conditions.append(pl.col("language").is_null())
    if XSD.integer in line:
        low, high = _BOUNDS.get(datatype, (None, None))
        conditions.append((exact == exact.floor()).fill_null(_text.str.contains(r"^[+-]?\d+$")))
        conditions += [] if low is None else [(exact >= low).fill_null(pl.col("size") >= low)]
        conditions += [] if high is None else [(exact <= high).fill_null(pl.col("size") <= high)]
    # A literal whose datatype nothing defines could have any value.
    return pl.when(_datatype.str.starts_with("<http://www.w3.org/")).then(pl.all_horizontal(conditions))


def _meets(facet: str, bound: str) -> pl.Expr:
    name, limit = local_name(facet), values_of(pl.Series([bound]))
    if name in _LENGTHS:
        return getattr(_text.str.len_chars(), _LENGTHS[name])(pl.lit(limit["size"][0], pl.Float64))  # type: ignore[no-any-return]
    if name not in _COMPARISONS:
        return pl.lit(None, pl.Boolean)
    scales = ("exact", "size")
    return pl.coalesce(getattr(pl.col(c), _COMPARISONS[name])(pl.lit(limit[c][0], limit[c].dtype)) for c in scales)
