"""Every way in which a graph says its time; units and calendars."""

import pytest
from support import load, rows

from owl_temporal import InputError, LimitError, OwlTemporalWarning

FACT = " :g { :x a :A }"
WHEN = "SELECT * { :x a :A } DURING [*, *]"


def date(text):
    return f'"{text}"^^xsd:date'


@pytest.mark.parametrize(
    "time, options, expected",
    [
        (":g ot:at 1, 2, 5 .", {}, ["1,2", "5,5"]),
        (":g ot:to -3 .", {}, [",-3"]),
        (":g ot:at 1700000000000000000 .", {}, ["1700000000000000000,1700000000000000000"]),
        (':g { :g ot:from "4"^^xsd:int }', {}, ["4,"]),
        (':g ot:at "2024-03-01" .', {}, ["2024-03-01,2024-03-01"]),
        (':g ot:at "2024"^^xsd:gYear .', {}, ["2024,2024"]),
        (':g ot:at "2024"^^xsd:gYear .', {"unit": "day"}, ["2024-01-01,2024-12-31"]),
        (':g ot:at "2024-02"^^xsd:gYearMonth .', {"unit": "days"}, ["2024-02-01,2024-02-29"]),
        (f":g ot:at {date('1969-12-31')} .", {"unit": "month"}, ["1969-12,1969-12"]),
        (
            f":g ot:at {date('2024-03-01+02:00')} .",
            {"unit": "hour"},
            ["2024-02-29T22:00:00+00:00,2024-03-01T21:00:00+00:00"],
        ),
        (
            ':g ot:at "2024-03-01T23:30:00-05:00"^^xsd:dateTime .',
            {},
            ["2024-03-02T04:30:00+00:00,2024-03-02T04:30:00+00:00"],
        ),
        (':g ot:at "2024-03-01T23:30:00-05:00"^^xsd:dateTime .', {"unit": "day"}, ["2024-03-01,2024-03-01"]),
        (f":g prov:generatedAtTime {date('2024-03-01')} .", {}, ["2024-03-01,2024-03-01"]),
        (":g :seen 7 .", {"time_property": ":seen"}, ["7,7"]),
        (":g :seen 7 .", {"time_property": "http://example.org/seen"}, ["7,7"]),
        (
            f":g {{ :g time:hasTime [ time:hasBeginning [ time:inXSDDate {date('2024-03-01')} ] ; time:hasEnd :e ] }}"
            f":e a time:Instant ; time:inXSDDate {date('2024-03-09')} .",
            {},
            ["2024-03-01,2024-03-09"],
        ),
        (':g time:hasTime [ time:hasBeginning [ time:inXSDgYear "2020"^^xsd:gYear ] ] .', {}, ["2020,"]),
        ("", {"untimed_graphs": "always"}, [","]),
        (":h ot:at 1 . :h { :y a :A }", {"untimed_graphs": "ignore"}, []),
    ],
)
def test_times(time, options, expected):
    assert rows(load(time + FACT, **options), WHEN) == expected


@pytest.mark.parametrize(
    "time, message",
    [
        ("", "has no time"),
        (f":g ot:at {date('2024-02-30')} .", "2024-02-30"),
        (':g ot:at "2024" .', "which is not an integer"),
        (":g ot:at 1.5 .", "1.5"),
        (":g ot:from 5 ; ot:to 3 .", "ends before it starts"),
        (":g ot:from 1, 2 ; ot:to 3 .", "several starts or ends"),
        (":g ot:from 1 ; ot:until 3 .", "until"),
        (":g ot:from 1 . :meta { :g ot:to 3 }", "inside"),
        (f":g ot:at 1, {date('2024-01-01')} .", "cannot be mixed"),
        (":g time:hasTime [ a time:Instant ] .", "no position"),
        (
            f":g time:hasTime [ time:hasBeginning [ time:inXSDDate {date('2024-03-01')} ] ; time:hasDuration [] ] .",
            "duration",
        ),
    ],
)
def test_bad_times_name_the_file_and_the_graph(time, message):
    with pytest.raises(InputError, match=rf"d\.trig, line 2: the graph <http://example.org/g> .*{message}"):
        load("\n" + time + FACT)


def test_the_coarsest_time_sets_the_unit_with_a_warning():
    with pytest.warns(OwlTemporalWarning, match="unit is month.*1 finer time"):
        kb = load(f':g ot:at "2024-01"^^xsd:gYearMonth, {date("2024-02-29")} .' + FACT)
    assert rows(kb, WHEN) == ["2024-01,2024-02"]


def test_the_time_of_something_that_is_no_graph_is_a_fact():
    kb = load(f":report prov:generatedAtTime {date('2020-01-01')} . :g ot:at 3 ." + FACT)
    assert rows(kb, "SELECT ?o { :report ?p ?o }") == ["2020-01-01,3,3"]


def test_owl_time_nodes_are_no_individuals():
    kb = load(f":g time:hasTime [ a time:Instant ; time:inXSDDate {date('2024-03-01')} ] ." + FACT)
    assert rows(kb, "SELECT ?x { ?x a owl:Thing } AT ANY") == ["x"]


def test_a_unit_gives_integer_times_a_length():
    kb = load(":g ot:at 10 ." + FACT, unit="day")
    assert rows(kb, "SELECT * { ONCE [1, 2 WEEKS] { :x a :A } } DURING [*, *]") == ["17,24"]


@pytest.mark.parametrize(
    "unit, window, message",
    [
        ("day", "[0, 36 HOURS]", "no whole number"),
        ("month", "[0, 30 DAYS]", "no whole number"),
        ("day", "[30 DAYS, 1 MONTH]", "a ≤ b"),
    ],
)
def test_windows_that_do_not_fit_the_unit(unit, window, message):
    with pytest.raises(InputError, match=message):
        rows(load(f":g ot:at {date('2024-03-01')} ." + FACT, unit=unit), f"ASK {{ ONCE {window} {{ :x a :A }} }}")


def test_a_coarser_time_in_the_time_clause_covers_its_ticks():
    kb = load(f":g ot:from {date('2024-02-10')} ." + FACT)
    assert rows(kb, 'SELECT * { :x a :A } DURING ["2024", "2024-02"]') == ["2024-02-10,2024-02-29"]
    with pytest.warns(OwlTemporalWarning, match="AT covers 2024-02-01 to 2024-02-29"):
        assert rows(kb, 'SELECT ?x { ?x a :A } AT "2024-02"') == ["x"]


def test_no_year_is_out_of_range():
    kb = load(f":g ot:at {date('2024-02-29')} ." + FACT)
    query = "PREFIX : <http://example.org/> SELECT ?validTo { ONCE [0, 4000000000 YEARS] { :x a :A } } DURING [*, *]"
    assert kb.query(query).to_polars().item() == "4000002024-02-29"


def test_a_count_that_depends_on_the_month_for_ever_is_refused_with_its_period():
    kb = load(f":g ot:from {date('2023-01-01')} ." + FACT)
    query = "SELECT * { EVENTUALLY [0, 1 MONTH] AT LEAST 32 { :x a :A } } DURING "
    assert rows(kb, query + '["2023-02-01", "2023-04-30"]') == ["2023-03-01,2023-03-30"]
    with pytest.raises(LimitError, match="period of 400 years"):
        rows(kb, query + "[*, *]")
