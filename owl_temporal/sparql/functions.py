"""The functions of SPARQL 1.1, with the least and the most arguments that each takes (section 17.4)."""

import math

from owl_temporal.terms import XSD

_BY_ARITY = {
    (0, 0): "NOW RAND STRUUID UUID",
    (0, 1): "BNODE",
    (0, math.inf): "COALESCE CONCAT",
    (1, 1): """ABS BOUND CEIL DATATYPE DAY ENCODE_FOR_URI FLOOR HOURS IRI ISBLANK ISIRI ISLITERAL ISNUMERIC ISURI LANG
        LCASE MD5 MINUTES MONTH ROUND SECONDS SHA1 SHA256 SHA384 SHA512 STR STRLEN TIMEZONE TZ UCASE URI YEAR""",
    (2, 2): "CONTAINS LANGMATCHES SAMETERM STRAFTER STRBEFORE STRDT STRENDS STRLANG STRSTARTS",
    (2, 3): "REGEX SUBSTR",
    (3, 3): "IF",
    (3, 4): "REPLACE",
}
ARITY = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}

# These give each solution a value of its own.
VOLATILE = {"BNODE", "RAND", "STRUUID", "UUID"}

_CASTS = """boolean date dateTime dayTimeDuration decimal double duration float gDay gMonth gMonthDay gYear gYearMonth
    integer string time yearMonthDuration"""
CASTS = {getattr(XSD, name) for name in _CASTS.split()}
