"""The stated limits: what lies within one works, and what lies past it is refused with the limit."""

import gzip
import itertools
import random
import struct
import tracemalloc
import zipfile
from pathlib import Path

import pytest
from support import BASE, PREFIXES, load, rows

from owl_temporal import InputError, LimitError, OwlTemporalWarning, TemporalKB, files, rdf
from owl_temporal.ontology.axioms import MAX_DEPTH, Kind, leaves
from owl_temporal.ontology.loading import load_ontology

RDF_XML = f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="{BASE}">{{}}</rdf:RDF>'
OWL_XML = '<Ontology xmlns="http://www.w3.org/2002/07/owl#">{}</Ontology>'
OWL_FILE = "sct2_sRefset_OWLExpressionSnapshot_{}.txt"
MIB = 2**20


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return saved


def nest(opening, middle, closing, depth):
    return opening * depth + middle + closing * depth


def chain(form, separator, length):
    return separator.join(form.replace("#", str(number)) for number in range(length))


def functional(depth):
    expression = nest("ObjectMinCardinality(1 :r ", ":B", ")", depth)
    return f"Prefix(:=<{BASE}>) Ontology(EquivalentClasses(:A {expression}))"


def owl_xml(depth):
    some = f'<ObjectSomeValuesFrom><ObjectProperty IRI="{BASE}r"/>'
    expression = nest(some, f'<Class IRI="{BASE}B"/>', "</ObjectSomeValuesFrom>", depth)
    return OWL_XML.format(f'<EquivalentClasses><Class IRI="{BASE}A"/>{expression}</EquivalentClasses>')


def shared_blank_nodes(depth):
    """Each axiom is read before the one that holds its expression, and adds only 20 levels to it."""
    axioms = [f":A{n} rdfs:subClassOf _:b{n} ." for n in range(0, depth, 20)] + [f":A owl:equivalentClass _:b{depth} ."]
    links = [f"_:b{n + 1} owl:onProperty :r ; owl:someValuesFrom _:b{n} ." for n in range(depth)]
    return PREFIXES + " ".join([*axioms, *links, "_:b0 owl:onProperty :r ; owl:someValuesFrom :B ."])


NESTED = {
    "functional": functional,
    "OBO": lambda depth: f"format-version: 1.2\nowl-axioms: {functional(depth)}",
    "Manchester": lambda depth: f"Prefix: : <{BASE}> Ontology: Class: A EquivalentTo: {'r some ' * depth}B",
    "OWL/XML": owl_xml,
    "Turtle": lambda depth: (
        f"{PREFIXES} :A owl:equivalentClass {nest('[ owl:onProperty :r ; owl:someValuesFrom ', ':B', ']', depth)} ."
    ),
    "shared blank nodes": shared_blank_nodes,
}


@pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning")
@pytest.mark.parametrize("syntax", NESTED)
def test_nesting_in_an_ontology(saved, syntax):
    kb = TemporalKB.load(saved(NESTED[syntax](MAX_DEPTH - 3)))
    assert kb.profile()
    for depth in (MAX_DEPTH + 1, 2000):
        with pytest.raises(LimitError, match="nested deeper than the limit of 128"):
            TemporalKB.load(saved(NESTED[syntax](depth)))


def test_blank_nodes_that_double_an_expression_at_each_level():
    some = "[ owl:onProperty {} ; owl:someValuesFrom _:b{} ]".format
    levels = "".join(f"_:b{n + 1} owl:intersectionOf ({some(':r', n)} {some(':s', n)}) ." for n in range(40))
    with pytest.raises(LimitError, match=r"example.org/A>, has more parts than the limit of 100,000"):
        load(ontology=f":A rdfs:subClassOf _:b40 . _:b0 owl:complementOf :B . {levels}")


def test_long_lists_and_deep_brackets_are_no_nested_expressions(saved):
    text = f"{PREFIXES} :A owl:unionOf ({chain(':C#', ' ', 5000)}) . :x :p {nest('(', '', ')', 5000)} ."
    [union] = (axiom for axiom in load_ontology([saved(text)]).axioms if axiom.kind is Kind.EquivalentClasses)
    assert len(list(leaves(union))) == 5001


@pytest.mark.parametrize("cycle", ["owl:unionOf _:l . _:l rdf:first :B ; rdf:rest _:l", "owl:complementOf _:c"])
def test_a_cycle_is_a_malformed_triple(saved, cycle):
    axioms = load_ontology([saved(f"{PREFIXES} :A rdfs:subClassOf _:c . _:c {cycle} .")]).axioms
    assert [axiom.kind for axiom in axioms] == [Kind.MalformedTriple]


def term_chain(length):
    terms = "".join(f'"t{n + 1}": "t{n}:a/", ' for n in range(length - 1))
    return f'{{"@context": {{{terms}"t0": "{BASE}"}}, "t{length - 1}": 1}}'


@pytest.mark.parametrize("role", ["ontology", "data"])
@pytest.mark.parametrize(
    "text, limit",
    [
        (lambda: nest(f'{{"{BASE}p":', "1", "}", 50_000), "500"),
        (lambda: term_chain(201), "200"),
        (lambda: term_chain(201).replace("@context", "\\u0040context"), "200"),
        (lambda: RDF_XML.format(nest("<A><p>", "", "</p></A>", 50_000)), "5,000"),
    ],
    ids=["JSON", "terms", "terms under an escaped key", "XML"],
)
def test_nesting_that_native_parsers_would_not_survive(saved, role, text, limit):
    with pytest.raises(LimitError, match=f"file, line 1, column .* deeper than the limit of {limit}"):
        TemporalKB.load(**{role: saved(text())})


def test_json_within_the_limits(saved):
    for text, triples in [(nest(f'{{"{BASE}p":', f'"\\"{"[" * 999}"', "}", 500), 500), (term_chain(200), 1)]:
        assert len(rows(TemporalKB.load(data=saved(text)), "SELECT * { ?s ?p ?o FILTER (?p != rdf:type) }")) == triples


def test_triple_terms_are_refused_before_they_are_parsed():
    with pytest.raises(InputError, match=r"line 1, column .* RDF 1\.2"):
        load(f":a :p {nest('<<( :a :p ', ':b', ' )>>', 50_000)} .")
    kb = load(""":a :p "<<(", '''it's\n<<(''', "\\"<<( " . # <<(""")
    assert len(rows(kb, "SELECT * { :a :p ?o }")) == 3


@pytest.mark.parametrize("clause", ["is_a: X:B {" + '""' * 100, "is_a: X:B " + "{ " * 100_000], ids=["quotes", "many"])
def test_unclosed_braces_in_obo(saved, clause):
    with pytest.raises(InputError, match="line 4, column 1: is_a takes 1 name"):
        TemporalKB.load(saved(f"format-version: 1.2\n[Term]\nid: X:A\n{clause} X:C"))


def test_a_cardinality_of_any_length_in_obo(saved):
    text = f"format-version: 1.2\n[Term]\nid: X:A\nrelationship: X:r X:B {{cardinality=0{'9' * 5000}}}"
    with pytest.warns(OwlTemporalWarning):
        assert TemporalKB.load(saved(text))
    assert any("9" * 5000 in leaves(axiom) for axiom in load_ontology([saved(text)]).axioms)


@pytest.fixture(scope="module")
def kb():
    return load(":g ot:at 1 . :g { :a :p :a ; :v 1 }")


@pytest.mark.parametrize(
    "pattern, within",
    [
        (lambda n: nest("ONCE { ", "?s :v ?v", " }", n), 55),
        (lambda n: nest("{ SELECT * { ", "?s :v ?v", " } }", n), 25),
        (lambda n: f"?s {nest('(', ':p', ')*', n)} :a ; :v ?v", 25),
        (lambda n: f"?s :v ?v FILTER ({nest('ABS(', '?v', ')', n)})", 100),
        (lambda n: f"?s :v ?v FILTER ({chain('?v', ' + ', n)})", 110),
    ],
    ids=["operators", "subqueries", "paths", "calls", "sums"],
)
def test_nesting_in_a_query(kb, pattern, within):
    assert rows(kb, f"SELECT ?s ?v {{ {pattern(within)} }} AT 1") == ["a,1"]
    with pytest.raises(LimitError, match=r"line 1, column .* the limit is 120 levels"):
        kb.query(f"{PREFIXES} SELECT * {{ {pattern(2000)} }}")


@pytest.mark.parametrize(
    "pattern, past, limit",
    [
        (lambda n: f"?s :v ?v FILTER ({chain('?v = #', ' || ', n)})", 10_002, "10,000"),
        (lambda n: f"?s :v ?v FILTER ({chain('?v > -#', ' && ', n)})", 10_002, "10,000"),
        (lambda n: chain("{ ?s :v ?v, # }", " UNION ", n), 2000, "5,000"),
        (lambda n: f"?s :v ?v ; {chain(':p', '/', n)} :a", 5000, "5,000"),
        (lambda n: f"?s :v|{chain(':p#', '|', n)} ?v", 2500, "5,000"),
    ],
    ids=["or", "and", "union", "sequence", "alternative"],
)
@pytest.mark.filterwarnings("ignore::owl_temporal.OwlTemporalWarning")
def test_flat_chains_in_a_query(kb, pattern, past, limit):
    assert rows(kb, f"SELECT ?s ?v {{ {pattern(50)} }} AT 1") == ["a,1"]
    with pytest.raises(LimitError, match=f"limit of {limit}"):
        kb.query(f"{PREFIXES} SELECT * {{ {pattern(past)} }}")


def test_splitting_a_long_chain_keeps_every_operand(kb):
    for position, (symbol, usual, odd) in itertools.product((0, 18, 36), [("||", "0", "1"), ("&&", "1", "0")]):
        condition = f" {symbol} ".join(f"?v = {odd if n == position else usual}" for n in range(37))
        assert rows(kb, f"SELECT ?b {{ ?s :v ?v BIND (IF({condition}, 1, 0) AS ?b) }} AT 1") == [odd]


def peak_of_refusal(error, message, **source):
    tracemalloc.start()
    try:
        with pytest.raises(error, match=message):
            TemporalKB.load(**source)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("role", ["ontology", "data"])
def test_a_small_gzip_file_that_unpacks_hugely(saved, role):
    path = saved(gzip.compress(b" " * MIB) * 1024)
    assert peak_of_refusal(LimitError, "limit of 300 times its size", **{role: path}) < 128 * MIB


def test_the_absolute_limit_is_found_without_holding_the_content(saved, monkeypatch):
    monkeypatch.setattr(files, "_MEASURE_FROM", 8 * MIB)
    part = gzip.compress(random.Random(0).randbytes(8000) + b" " * MIB)
    assert files.unpacked(part * 80, "file") == gzip.decompress(part) * 80
    monkeypatch.setattr(files, "MAX_DECOMPRESSED", 2**30 // 8)
    assert peak_of_refusal(LimitError, "GiB", data=saved(part * 200)) < 32 * MIB


@pytest.mark.parametrize("role", ["ontology", "data"])
def test_gzip_within_gzip(saved, role):
    with pytest.raises(LimitError, match="limit is one layer"):
        TemporalKB.load(**{role: saved(gzip.compress(gzip.compress(b"<a> <b> <c> .")))})


def archive(path, contents, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as zipped:
        for number, content in enumerate(contents):
            zipped.writestr(OWL_FILE.format(number), content)
    return path


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain members", "gzipped members"])
def test_a_small_rf2_archive_that_unpacks_hugely(tmp_path, pack):
    path = archive(tmp_path / "rf2.zip", [pack(b" " * 10 * MIB)] * 8)
    assert peak_of_refusal(LimitError, "limit of 300 times its size", ontology=path) < 32 * MIB


def test_an_rf2_archive_that_understates_its_size(tmp_path):
    path = archive(tmp_path / "rf2.zip", [b" " * 50 * MIB])
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", 50 * MIB), struct.pack("<I", 9999)))
    assert peak_of_refusal(InputError, "Cannot read the zip archive", ontology=path) < 8 * MIB


def test_an_rf2_archive_whose_method_has_no_bound(tmp_path):
    with pytest.raises(InputError, match="another method than Deflate"):
        TemporalKB.load(archive(tmp_path / "rf2.zip", [b" "], zipfile.ZIP_BZIP2))


@pytest.fixture(params=["RDF/XML", "OWL/XML"])
def xml(request, saved):
    """The leaves of a file that has this DOCTYPE, and this text as an IRI."""

    def xml(doctype, iri):
        if request.param == "RDF/XML":
            body = RDF_XML.format(f'<!-- &no; --><A rdf:about="{iri}"><p><![CDATA[&no;]]></p></A>')
        else:
            body = OWL_XML.format(f'<!-- &no; --><Declaration><Class IRI="{iri}"/></Declaration>')
        axioms = load_ontology([saved(f'<?xml version="1.0"?>\n<!DOCTYPE root {doctype}>\n{body}')]).axioms
        return {leaf for axiom in axioms for leaf in leaves(axiom)}

    return xml


def entities(levels, width):
    inner = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * width}">' for n in range(levels))
    return f'<!ENTITY e0 "{BASE}">{inner}'


def test_entities_as_protege_writes_them(xml):
    assert f"<{BASE}x/a&b>" in xml(f'[\n <!ENTITY x "&ex;x/" >\n <!ENTITY ex "{BASE}" >\n]', "&x;a&amp;&#98;")
    assert f"<{BASE}>" in xml(f"[{entities(rdf.MAX_ENTITIES - 1, 1)}]", f"&e{rdf.MAX_ENTITIES - 1};")


@pytest.mark.parametrize(
    "doctype, iri, limit",
    [
        (entities(12, 10), "&e12;", "10 times its size"),
        (f'<!ENTITY e "{"a" * 100_000}">', "&e;" * 50, "10 times its size"),
        (entities(12, 10) + '<!ATTLIST A a CDATA "&e12;">', "a", "10 times its size"),
        (entities(60_000, 1), "&e60000;", "1,000"),
    ],
    ids=["exponential", "quadratic", "within the DOCTYPE", "chained"],
)
def test_entities_that_expand_hugely(xml, doctype, iri, limit):
    with pytest.raises(LimitError, match=f"line 2, column .* limit of {limit}"):
        xml(f"[{doctype}]", iri)


def test_default_attributes_that_expand_hugely(saved):
    text = f'<!DOCTYPE root [<!ATTLIST A a CDATA "{"a" * 100_000}">]>' + RDF_XML.format("<A/>" * 100)
    with pytest.raises(LimitError, match="10 times its size"):
        TemporalKB.load(saved(text))


@pytest.mark.parametrize(
    "doctype",
    ['[<!ENTITY e SYSTEM "{}">]', 'SYSTEM "{}"', '[<!ENTITY % p SYSTEM "{}"> %p;]', '[<!ENTITY e "&e;">]'],
    ids=["external", "external DTD", "external parameter", "circular"],
)
def test_an_entity_that_the_file_does_not_define_is_neither_read_nor_dropped(xml, tmp_path, doctype):
    (tmp_path / "other").write_text(f'<!ENTITY e "{BASE}">')
    with pytest.raises(InputError, match=r"line 3, column .* &e; is not defined in full in this file"):
        xml(doctype.format((tmp_path / "other").as_uri()), "&e;a")


@pytest.mark.parametrize("encoding", ["undefined", "punycode", "unicode_escape"])
def test_a_declared_encoding_that_is_no_character_set(saved, encoding):
    with pytest.raises(InputError, match=f"not {encoding} text"):
        TemporalKB.load(saved(f'<?xml version="1.0" encoding="{encoding}"?><a b="\\ud800"/>'))


@pytest.mark.parametrize(
    "catalog, status, message",
    [
        ('<catalog><uri name="urn:b" uri="http://[x"/></catalog>', 2, "gives no valid address"),
        (
            '<!DOCTYPE c [<!ENTITY e0 "x">'
            + "".join(f'<!ENTITY e{n + 1} "&e{n};">' for n in range(60_000))
            + "]><c>&e60000;</c>",
            3,
            "limit",
        ),
    ],
    ids=["address", "entities"],
)
def test_a_catalog_is_held_to_the_same(run, catalog, status, message):
    Path("catalog-v001.xml").write_text(catalog)
    Path("a.ofn").write_text("Ontology(<urn:a> Import(<urn:b>))")
    done = run("classify", "a.ofn")
    assert (done.returncode, message in done.stderr) == (status, True)
