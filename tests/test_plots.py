"""What the pictures draw, read from their Vega-Lite data."""

import random
from xml.etree import ElementTree

import polars as pl
import pytest
from rdflib import RDF
from support import BASE, EX, PREFIXES, ROOT, intervals, load, write

from owl_temporal import InputError, TemporalKB

ONTOLOGY = ':Flu rdfs:subClassOf :Ill . :Ill rdfs:label "unwell" . :Well owl:disjointWith :Ill .'
DATA = """
:g1 ot:from 1 ; ot:to 5 . :g1 { :ann a :Flu . :bob a :Ill }
:g2 ot:from 4 ; ot:to 9 . :g2 { :ann a :Ill ; :takes :pill }
:g3 ot:at 7 . :g3 { :bob a :Flu ; :fever 39.5 }
"""
ILL = PREFIXES + "SELECT ?p { ?p a :Ill }"
UNTREATED = PREFIXES + "SELECT ?p { ?p a :Ill NOT { ONCE [0, 1] { ?p :takes [] } } } AT 2"


@pytest.fixture(scope="module")
def kb():
    return load(DATA, ONTOLOGY)


def drawn(chart, panel, field):
    """The rows of the first layer that has this field."""
    spec = chart.to_dict(validate=False)
    layers = [spec | spec["vconcat"][panel] | layer for layer in spec["vconcat"][panel]["layer"]]
    tables = (spec["datasets"][layer["data"]["name"]] for layer in layers)
    return next((rows for rows in tables if rows and field in rows[0]), [])


def bars(chart, panel=0):
    names = [row["name"] for row in drawn(chart, panel, "name")]
    return sorted((names[row["lane"]], row["kind"], row["from"], row["to"]) for row in drawn(chart, panel, "from"))


def sizes(chart):
    return {t: row["size"] for row in drawn(chart, 0, "size") for t in range(int(row["from"]), int(row["to"]) + 1)}


def table(facts):
    rows = [(f"p{subject}", "Ill", first, last) for subject, first, last in facts]
    return TemporalKB.load(data=pl.DataFrame(rows, ["subject", "object", "from", "to"], orient="row"), base=BASE)


@pytest.mark.parametrize("seed", range(3))
def test_the_timeline_and_the_size_are_those_of_the_facts(seed):
    pick = random.Random(seed).randrange
    facts = [(pick(6), first := pick(40), first + pick(6)) for _ in range(25)]
    ticks = {p: {t for q, first, last in facts if q == p for t in range(first, last + 1)} for p, *_ in facts}
    result = table(facts).query(ILL)
    assert bars(result.plot()) == sorted(
        (f":p{p}", "holds", str(first), str(last)) for p in ticks for first, last in intervals(ticks[p])
    )
    every = set().union(*ticks.values())
    assert sizes(result.plot("size")) == {
        t: sum(t in some for some in ticks.values()) for t in range(min(every), max(every) + 1)
    }


def test_a_query_at_one_time_is_drawn_over_the_record(kb):
    chart = kb.query(UNTREATED).plot()
    assert bars(chart) == [(":ann", "holds", "1", "3"), (":bob", "holds", "1", "5"), (":bob", "holds", "7", "7")]
    assert "The dashed line is at 2." in chart.vconcat[0].title.subtitle
    chart.to_dict(validate=True)


def test_a_history_tells_stated_from_inferred_and_has_a_lane_for_each_criterion(kb):
    chart = kb.plot_history(EX.ann, UNTREATED)
    assert bars(chart) == [
        (":Flu", "stated", "1", "5"),
        (":takes → :pill", "stated", "4", "9"),
        ("unwell", "inferred", "1", "3"),
        ("unwell", "stated", "4", "9"),
    ]
    assert bars(chart, 1) == [
        ("1", "criterion", "1", "9"),
        ("2", "criterion", "earlier", "3"),
        ("all", "all", "1", "3"),
    ]


def test_grades_and_disputed_facts():
    disputed = load(DATA + ":g3 { :bob a :Well }", ONTOLOGY)
    assert (":bob", "possible", "7", "7") in bars(disputed.query(ILL, repairs="all").plot())
    assert (":Flu", "stated, but disputed", "7", "7") in bars(disputed.plot_history("bob", repairs="ar"))


def test_attrition(kb):
    chart = kb.attrition(UNTREATED.replace("AT 2", "AT 5")).plot()
    assert [(row["kind"], row["x2"] - row["x"]) for row in drawn(chart, 0, "x2")] == [
        ("remaining", 2),
        ("remaining", 1),
        ("removed", 1),
    ]
    assert "nothing binds" not in str(chart.vconcat[0].title)


def test_numbers_are_drawn_as_values(kb):
    points = drawn(kb.query(PREFIXES + "SELECT ?p ?v { ?p :fever ?v }").plot(), 0, "value")
    assert [(row["name"], row["time"], row["value"]) for row in points] == [(":bob", "7", 39.5)]
    counts = kb.query(PREFIXES + "SELECT ?c (COUNT(*) AS ?n) { ?p a ?c } AT 7 GROUP BY ?c ORDER BY ?c").plot()
    assert [(row["name"], row["value"]) for row in drawn(counts, 0, "value")] == [(":Flu", 1), ("unwell", 2)]


def test_a_large_result_is_summed_up_and_says_so():
    chart = table((n % 50, 3 * n, 3 * n + 1) for n in range(20_000)).query(ILL).plot()
    assert all(len(rows) <= 4000 for rows in chart.to_dict(validate=False)["datasets"].values())
    assert sum(row["size"] for row in drawn(chart, 0, "size")) / len(drawn(chart, 0, "size")) == pytest.approx(
        2 / 3, 0.01
    )
    notes = " ".join(chart.vconcat[1].title.subtitle)
    assert "The first 40 of 50 lanes" in notes and "too many intervals" in notes


def test_a_crowded_lane_does_not_read_as_one_bar():
    chart = table([*((0, t, t) for t in range(0, 2060, 2)), (1, 2059, 2059)]).query(ILL).plot()
    assert {(row["what"], row["share"]) for row in drawn(chart, 0, "from")} == {(":p0", 0.5), (":p1", 1)}


def test_long_names_keep_their_ends():
    names = (f"<https://records.example.com/{'long/' * 9}{n}>" for n in (1, 2))
    chart = load(f":g ot:at 1 . :g {{ {' a :Ill . '.join(names)} a :Ill }}").query(ILL).plot()
    assert [name[-7:] for name, *_ in bars(chart)] == ["long/1>", "long/2>"]


def test_a_result_is_not_drawn_from_other_facts():
    edited = load(DATA, ONTOLOGY)
    result = edited.query(UNTREATED)
    edited.add((EX.cem, RDF.type, EX.Ill), at=2)
    with pytest.raises(InputError, match="facts have changed"):
        result.plot("size")


def test_files_need_no_network_and_keep_text_as_text(run):
    label = "</script><b>Ann & co"
    inputs = "--data", write("d.trig", DATA + f':ann rdfs:label "{label}" .')
    for name in ("p.svg", "p.png", "p.html"):
        done = run("query", "-e", ILL, *inputs, "--plot", name)
        assert (done.returncode, done.stderr) == (0, "") and "2 rows" in done.stdout
    texts = ["".join(node.itertext()) for node in ElementTree.parse("p.svg").iterfind(".//{*}text")]
    assert label in [text.replace("\u2060", "") for text in texts]
    with open("p.png", "rb") as image, open("p.html", encoding="utf-8") as file:
        assert image.read(4) == b"\x89PNG"
        page = file.read()
    assert "Ann & co" in page and label not in page and "<script src" not in page


@pytest.mark.parametrize(
    "options, title",
    [(["--plot-kind", "size"], "The number of"), (["--attrition"], "remain"), (["--plot-history", "p1"], "history of")],
)
def test_the_command_draws_each_kind(run, options, title):
    folder = ROOT / "examples" / "arthritis"
    inputs = folder / "cohort.rq", "--ontology", folder / "clinic.ttl", "--data", folder / "visits.trig"
    assert run("query", *inputs, "--plot", "p.svg", *options).returncode == 0
    assert title in "".join(ElementTree.parse("p.svg").getroot().itertext())


@pytest.mark.parametrize(
    "text, options, message",
    [
        (ILL, ["--plot", "p.pdf"], ".html, .svg or .png"),
        (ILL, ["--plot-kind", "size"], "Give that too"),
        (ILL, ["--plot", "p.svg", "--output", "p.svg"], "both name"),
        (ILL, ["--plot", "p.svg", "--plot-history", "nobody"], "nobody"),
        ("CONSTRUCT WHERE { ?s ?p ?o }", ["--plot", "p.svg"], "no times to draw"),
    ],
)
def test_the_command_refuses(run, tmp_path, text, options, message):
    done = run("query", "-e", text, "--data", write("d.trig", DATA), *options)
    assert done.returncode == 2 and message in done.stderr
    assert not list(tmp_path.glob("p.*"))
