"""Literals stand for the values that OWL 2 gives them."""

import operator
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BASE, rows, write

from owl_temporal import InconsistentError, OwlTemporalWarning, TemporalKB
from owl_temporal.ontology.axioms import Kind, make
from owl_temporal.ontology.datatypes import lies_in, values_of
from owl_temporal.terms import OWL, XSD, literal


@pytest.fixture
def load(tmp_path):
    def load(frames, data="", strict=True):
        (tmp_path / "o.omn").write_text(f"Prefix: : <{BASE}> Ontology: DataProperty: p {frames}")
        return TemporalKB.load(tmp_path / "o.omn", write(tmp_path / "d.ttl", data), strict=strict)

    return load


def typed(datatype, *texts):
    return [f'"{text}"^^{datatype if ":" in datatype else "xsd:" + datatype}' for text in texts]


def times(*clocks):
    return typed("dateTime", *(f"2020-01-01T{clock}" for clock in clocks))


TINY, HUGE = "0." + "0" * 18 + "1", "1" + "0" * 40
NOON = times("12:00:00Z")[0]


@pytest.mark.parametrize(
    "range_, inside, outside",
    [
        ('xsd:double[>= "140"^^xsd:double]', typed("double", "140", "INF"), typed("double", "NaN", "139", "high")),
        ('xsd:double[<= "NaN"^^xsd:double]', [], typed("double", "NaN", "1")),
        ("xsd:double[>= 0]", typed("double", "-0", "1"), ["1", "-1e0"]),
        ("float[<= 0.1f]", typed("float", "0.1", "0.100000001"), typed("float", "0.10000001", "NaN")),
        ("xsd:hexBinary[length 2]", typed("hexBinary", "ABCD"), typed("hexBinary", "AB", "ABCDE", "WXYZ")),
        ("xsd:base64Binary[length 2]", typed("base64Binary", "YWI=", "YW I="), typed("base64Binary", "YWJj", "YQ")),
        ("string[minLength 2]", ['"éa"'], ['"é"', "12"]),
        ("{0}", ["0", "-0.0"], [TINY, "0e0"]),
        ("integer", [HUGE, HUGE + ".0"], [TINY, HUGE + ".5", ":y", "[]", *typed("integer", "1.5", "one", "")]),
        (f"integer[> {HUGE}]", [HUGE[:-1] + "1"], [HUGE, "9" * 40, "-" + HUGE + "0"]),
        ("decimal[> 0]", [TINY, *typed("owl:rational", "1/4")], ["-" + TINY, *typed("owl:rational", "1/3", "1/0")]),
        ("xsd:unsignedLong", [str(2**64 - 1), "0"], [str(2**64), "-1"]),
        ("xsd:boolean", ["true", *typed("boolean", "0")], typed("boolean", "yes")),
        ("xsd:dateTime", [NOON], typed("dateTime", "abc", "2020-01-01", "2020-02-30T00:00:00")),
        ("xsd:date", typed("date", "2020-01-01"), typed("date", "2020-13-01")),
        ("xsd:duration", typed("dayTimeDuration", "P1D"), ["1"]),
        (f"xsd:dateTime[> {NOON}]", times("12:00:00.000000001Z"), times("13:00:00+01:00", "23:00:00")),
        (f"xsd:dateTime[>= {NOON}]", [*times("13:00:00+01:00"), *typed("dateTime", "2020-01-02T02:00:01")], ["1"]),
    ],
)
def test_what_lies_in_a_range(load, range_, inside, outside):
    data = "".join(f":x{number} :p {value} ." for number, value in enumerate(inside + outside))
    kb = load(f"Class: p some {range_} SubClassOf: B", data)
    assert rows(kb, "SELECT ?x { ?x a :B }") == [f"x{number}" for number in range(len(inside))]
    assert load(f"Range: {range_}", "".join(f":x :p {value} ." for value in inside) + ":x a :A .").query("ASK {}")
    for value in outside:
        with pytest.raises(InconsistentError, match=r"fact:  :x :p .*\n.*DataPropertyRange"):
            load(f"Range: {range_}", f":x :p {value} .").query("ASK {}")


@pytest.mark.parametrize(
    "one, same, other",
    [
        typed("hexBinary", "ab", "AB", "AC"),
        typed("base64Binary", "YWI=", "YW I=", "YWJj"),
        typed("boolean", "1", "true", "0"),
        typed("double", "1.00", "1e0", "1.1"),
        typed("double", "NaN", "NaN", "INF"),
        typed("float", "0.0", "0", "-0"),
        typed("owl:rational", "2/6", "1/3", f"{'3' * 30}/1{'0' * 30}"),
        [*typed("owl:rational", "-1/2"), "-0.50", "0.5"],
        ["+" + HUGE, HUGE + ".0", HUGE[:-1] + "1"],
        times("12:00:00.0+00:00", "12:00:00Z", "13:00:00+01:00"),
    ],
)
def test_one_value_in_two_spellings(load, one, same, other):
    kb = load(f"Class: B EquivalentTo: p value {one}", f":x :p {same} . :y :p {other} .")
    assert rows(kb, "SELECT ?x { ?x a :B }") == ["x"]
    assert load("Characteristics: Functional", f":x :p {one}, {same} .").query("ASK {}")
    with pytest.raises(InconsistentError):
        load("Characteristics: Functional", f":x :p {one}, {other} .").query("ASK {}")


DECIMALS = st.from_regex(r"[+-]?[019]{1,25}(\.[019]{1,25})?", fullmatch=True)


@settings(max_examples=50, deadline=None)
@given(st.lists(DECIMALS | st.fractions().map(lambda f: f"{f.numerator}/{f.denominator}")), DECIMALS)
def test_numbers_compare_as_fractions_do(texts, bound):
    texts = [*texts, bound]
    values = values_of(pl.Series([literal(text, OWL.rational if "/" in text else XSD.decimal) for text in texts]))
    assert values["value"].n_unique() == len(set(map(Fraction, texts)))
    for facet, compare in [(XSD.minInclusive, operator.ge), (XSD.maxExclusive, operator.lt)]:
        test = lies_in(make(Kind.DatatypeRestriction, OWL.real, facet, literal(bound, XSD.decimal)))
        assert values.select(test).to_series().to_list() == [compare(Fraction(t), Fraction(bound)) for t in texts]


@pytest.mark.parametrize(
    "some, range_, wanted, follows",
    [
        ("xsd:unsignedByte", "rdfs:Literal", "xsd:int", True),
        ("xsd:unsignedInt", "rdfs:Literal", "xsd:int", False),
        ("xsd:byte", "xsd:positiveInteger", "xsd:unsignedByte", True),
        ("xsd:byte", "xsd:integer", "xsd:unsignedByte", False),
        ("xsd:language", "rdfs:Literal", "xsd:NCName", True),
        ("integer", "{1}", "xsd:byte[> 0]", True),
    ],
)
def test_a_value_that_only_exists(load, some, range_, wanted, follows):
    kb = load(f"Range: {range_} Class: A SubClassOf: p some {some} Class: p some {wanted} SubClassOf: B", ":x a :A .")
    assert rows(kb, "SELECT ?x { ?x a :B }") == ["x"] * follows


@pytest.mark.parametrize(
    "some, range_, value", [("integer", "{01}", "1"), ("xsd:unsignedByte", "xsd:nonPositiveInteger", "0")]
)
def test_the_only_possible_value_is_an_answer(load, some, range_, value):
    kb = load(f"Range: {range_} Class: A SubClassOf: p some {some}", ":x a :A .")
    assert rows(kb, "SELECT ?v { :x :p ?v }") == [value]
    assert rows(kb, f"SELECT ?x {{ ?x :p {value} }}") == ["x"]


@pytest.mark.parametrize(
    "some, range_",
    [
        ("xsd:nonNegativeInteger", "xsd:negativeInteger"),
        ("xsd:positiveInteger", "xsd:nonPositiveInteger"),
        ("xsd:date", "xsd:dateTime"),
        ("string", "{1}"),
    ],
)
def test_no_possible_value_is_a_contradiction(load, some, range_):
    with pytest.raises(InconsistentError):
        load(f"Range: {range_} Class: A SubClassOf: p some {some}", ":x a :A .").query("ASK {}")


@pytest.mark.parametrize(
    "range_",
    [
        'xsd:time[> "12:00:00"^^xsd:time]',
        'integer[> "five"]',
        "integer[length 2]",
        "string[> 2]",
        'owl:real[> "1/3"^^owl:rational]',
    ],
)
def test_a_facet_that_cannot_be_tested_is_warned_of(load, range_):
    with pytest.warns(OwlTemporalWarning, match="1 axiom in full"):
        load(f"Range: {range_}", ":x a :A .", strict=False)
