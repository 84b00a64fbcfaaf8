"""The displays, the cell magic and `search`."""

from html.parser import HTMLParser

import pytest
from IPython.core.error import UsageError
from jupyter_shell import cell, shell
from support import BASE, EX, PREFIXES, load, write

from owl_temporal import InputError, TemporalKB, diff, module

MARKUP = "<img src=x title='a'>&amp;"
ONTOLOGY = f"""
:D1 a owl:Class ; rdfs:label "arthritis {MARKUP}" .
:D2 a owl:Class ; rdfs:subClassOf :D1 ; rdfs:label "Sjögren's arthritis"@en , "Gelenkleiden"@de ;
    <http://www.geneontology.org/formats/oboInOwl#hasExactSynonym> "sicca syndrome" .
:D3 a owl:Class ; rdfs:label "healthy {MARKUP}" ; owl:disjointWith :D1 .
"""
DATA = f"""
:g1 ot:from 1 ; ot:to 5 . :g1 {{ :ann a :D2 ; :note "{MARKUP}" . :bob a :D1 }}
:g2 ot:at 9 . :g2 {{ :cem a :D2 , :Unknown }}
:ann rdfs:label "Ann {MARKUP}" . :Unknown rdfs:label "{MARKUP}" .
"""
DISPUTED = DATA + ":g1 { :ann a :D3 }"
QUERY = PREFIXES + "SELECT ?p { ?p a :D1 NOT { ?p a :D3 } } AT 3"


class Page(HTMLParser):
    """What a browser makes of an object's display."""

    def __init__(self, shown):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(shell().display_formatter.format(shown)[0]["text/html"])

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def kb():
    return load(DATA, ONTOLOGY)


def shapes():
    return write(
        "shapes.ttl",
        "PREFIX sh: <http://www.w3.org/ns/shacl#> "
        f':S sh:targetNode :bob ; sh:property [ sh:path :note ; sh:minCount 1 ; sh:message "{MARKUP}" ] .',
    )


DISPLAYS = {
    "labels": (lambda kb: kb.query(QUERY), f"Ann {MARKUP}"),
    "literals": (lambda kb: kb.query(PREFIXES + "SELECT ?n { ?p :note ?n }"), MARKUP),
    "graph": (lambda kb: kb.query(PREFIXES + "CONSTRUCT { ?p :said ?n } { ?p :note ?n }"), f"{MARKUP}1 triple"),
    "search": (lambda kb: kb.search("healthy"), f"healthy {MARKUP}"),
    "summary": (lambda kb: kb.summary(), f":Unknown{MARKUP}"),
    "attrition": (lambda kb: kb.attrition(QUERY), f"?p a arthritis {MARKUP}"),
    "proof": (lambda kb: kb.explain(QUERY, EX.ann), f"arthritis {MARKUP}"),
    "failure": (lambda kb: kb.explain(QUERY, EX.cem), f"arthritis {MARKUP}"),
    "conflicts": (lambda _: load(DISPUTED, ONTOLOGY).check(), f"Ann {MARKUP} a healthy {MARKUP}"),
    "shapes": (lambda kb: kb.check(shapes()), MARKUP),
    "profile": (lambda _: load("", ONTOLOGY + ":D1 rdfs:subClassOf [ owl:complementOf :D3 ] .").profile(), MARKUP),
    "module": (lambda _: module(write("o.ttl", ONTOLOGY), [EX.D1, EX.D2]), f"arthritis {MARKUP}"),
    "difference": (
        lambda kb: diff(kb, load(DATA, ONTOLOGY.replace("rdfs:subClassOf :D1 ;", "")), query=QUERY),
        f"Rows lost pAnn {MARKUP}",
    ),
    "knowledge base": (lambda kb: kb, "1 to 9, by the tick"),
    "empty": (lambda _: TemporalKB(), "0 triples"),
    "ask": (lambda kb: kb.query(PREFIXES + "ASK { :cem a :D1 } AT 3"), "false"),
}


@pytest.mark.parametrize("name", DISPLAYS)
def test_a_display_has_labels_and_keeps_text_as_text(name, kb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make, expected = DISPLAYS[name]
    page = Page(make(kb))
    assert expected in page.text
    assert set(page.tags) <= set("div span b table thead tbody tr th td details summary".split())
    assert page.attributes <= {"class", "style", "title", "open"}


def test_a_long_result_says_that_it_is_cut(kb):
    page = Page(kb.query(f"SELECT ?n {{ VALUES ?n {{ {' '.join(map(str, range(1500)))} }} }} AT 1"))
    assert page.tags.count("tr") == 21
    assert "The first 20 of 1,500 rows" in page.text


def test_two_things_with_one_label_are_told_apart():
    twins = load(':a a :C ; rdfs:label "Kim" . :b a :C ; rdfs:label "Kim" .')
    assert "Kim (:a)Kim (:b)" in Page(twins.query(PREFIXES + "SELECT ?p { ?p a :C } ORDER BY ?p")).text


@pytest.mark.parametrize(
    "words, found",
    [
        ("ARTHRITIS", [("D1", None, 3, 1), ("D2", None, 2, 2)]),
        ("arthritis sjogren", [("D2", None, 2, 2)]),
        ("sicca", [("D2", "sicca syndrome", 2, 2)]),
        ("gelenk", [("D2", "Gelenkleiden", 2, 2)]),
        (":D3", [("D3", None, 0, 0)]),
        ("unknown", [("Unknown", None, 1, 1)]),
        ("ann", []),
    ],
)
def test_search(kb, words, found):
    assert [(m.iri.removeprefix(BASE), m.synonym, m.facts, m.direct_facts) for m in kb.search(words)] == found


@pytest.mark.parametrize("words", ["", " .* ", None])
def test_search_needs_words(kb, words):
    with pytest.raises(InputError, match="the words to look for"):
        kb.search(words)


def test_the_magic_knows_the_prefixes_and_keeps_the_result(kb):
    result = cell("clinic --into rows", "SELECT $p { $p a :D2 } AT 9", clinic=kb, kb=TemporalKB(), p="ignored")
    assert [row.p for row in result] == [EX.cem]
    assert shell().user_ns["rows"] is result


def test_the_magic_explains_counts_and_draws(kb):
    assert cell("--explain ann --at 3", "SELECT ?p { ?p a :D1 }", kb=kb).holds
    assert not cell("--explain ann --at 9", "SELECT ?p { ?p a :D1 }", kb=kb).holds
    assert cell("--attrition", QUERY, kb=kb) == kb.attrition(QUERY)
    titles = {
        "--plot": "When each ?p",
        "--plot size": "The number of",
        "--attrition --plot": "The distinct ?p",
        "--history bob": "The history of :bob",
    }
    for line, title in titles.items():
        assert cell(line, QUERY, kb=kb).vconcat[0].title.text.startswith(title)


@pytest.mark.parametrize(
    "line, text, names, message",
    [
        ("", "ASK {}", [], "no knowledge base yet"),
        ("", "ASK {}", ["a", "b"], "Say which"),
        ("c", "ASK {}", ["a"], "c is no knowledge base"),
        ("--plto", "ASK {}", ["a"], "--plto"),
        ("--into 1x", "ASK {}", ["a"], "name of a variable"),
        ("--at 3", "ASK {}", ["a"], "write AT"),
        ("'", "ASK {}", ["a"], "cannot be read"),
        ("", "SELECT ?p {\n ?p a }", ["a"], "line 3"),
    ],
)
def test_the_magic_refuses_without_a_traceback(line, text, names, message):
    with pytest.raises(UsageError, match=message):
        cell(line, text, **{name: TemporalKB() for name in names})
