"""The commands `query` and `rewrite`."""

import csv
import io
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
import rdflib
from support import EX, PREFIXES, ROOT, write


@pytest.fixture
def ask(run):
    write("d.trig", ':g ot:from 1 . :g { :ann :has :d1 ; :note "a,\\"b\\"\\u001b" }')
    write("o.ttl", ':d1 rdfs:label "asthme"@fr, "asthma"@en .')
    return lambda query, *options: run(
        "query", "-e", PREFIXES + query, "--data", "d.trig", "--ontology", "o.ttl", *options
    )


def test_the_table_shows_labels_and_prefixed_names(ask):
    assert ask("SELECT ?p ?d ?n { ?p :has ?d ; :note ?n } AT 1").stdout.splitlines() == [
        "p     d             n",
        "────  ────────────  ──────",
        ':ann  :d1 (asthma)  a,"b"',
        "1 row",
    ]


@pytest.mark.parametrize("format_", ["csv", "tsv", "json", "xml"])
def test_result_formats_read_back(ask, format_):
    text = ask("SELECT ?p { ?p :has [] } DURING [*, *]", "--format", format_).stdout
    [row] = rdflib.query.Result.parse(io.BytesIO(text.encode()), format=format_)
    assert (row.p, str(row.validFrom), row.validTo) == (EX.ann, "1", None)


@pytest.mark.parametrize(
    "options, syntax", [([], "turtle"), (["--format", "xml"], "xml"), (["--format", "json"], "json-ld")]
)
def test_graph_formats_read_back(ask, options, syntax):
    text = ask("CONSTRUCT WHERE { ?p :has ?d }", *options).stdout
    assert list(rdflib.Graph().parse(data=text, format=syntax)) == [(EX.ann, EX.has, EX.d1)]


def test_ask(ask):
    assert ask("ASK { ?p :has [] } AT 0").stdout == "false\n"
    assert json.loads(ask("ASK { ?p :has [] }", "--format", "json").stdout)["boolean"] is True


def test_output_takes_its_format_from_its_name_and_survives_a_failure(ask):
    assert ask("SELECT ?p { ?p :has [] } AT 1", "--output", "rows.csv").stdout == ""
    assert ask("SELECT", "--output", "rows.csv").returncode == 2
    assert Path("rows.csv").read_text().split() == ["p", str(EX.ann)]
    assert "one of the inputs" in ask("ASK { }", "--output", "d.trig").stderr


@pytest.mark.parametrize(
    "content, message",
    [
        (PREFIXES.encode() + b"\n:a :b :c .\n:a :b .", "bad.trig, line 3, column 7"),
        (b"<urn:a> <urn:b> <urn:c> <urn:g> .\n<urn:a> <urn:b> oops <urn:g> .", "bad.trig, line 2"),
        (b'<urn:a> <urn:b> "\xcc\xe0\xf0\xe8\xff" .', "line 1: the byte 0xCC is not UTF-8"),
        (b"\x1f\x8b\x08cut", "damaged gzip"),
        (b"<!DOCTYPE html><html></html>", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        (b"<urn:a> <urn:b> <<( <urn:a> <urn:b> <urn:c> )>> .", "triple terms"),
    ],
)
@pytest.mark.parametrize("option", ["--data", "--ontology"])
def test_bad_files(run, option, content, message):
    Path("bad.trig").write_bytes(content)
    done = run("query", "-e", "ASK { }", option, "bad.trig")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_marked_encodings(run, encoding):
    Path("d.trig").write_text(PREFIXES + "\r\n:é a :A .", encoding=encoding)
    Path("q.rq").write_text(PREFIXES + "\r\nASK { :é a :A }", encoding=encoding)
    assert run("query", "q.rq", "--data", "d.trig").stdout == "true\n"


def test_rewrite_needs_no_data(run):
    query = write("q.rq", "SELECT ?p { ONCE [0, 30 DAYS] { ?p a :Drug } }")
    ontology = write("o.ttl", ":Aspirin rdfs:subClassOf :Drug .")
    assert (
        "ONCE [0, 30 DAYS]\n#     match ?p a :Drug  (query 1)" in run("rewrite", query, "--ontology", ontology).stdout
    )
    assert (
        f"<{EX.Aspirin}>"
        in json.loads(run("rewrite", query, "--ontology", ontology, "--format", "json").stdout)["sparql"][0]
    )


def test_the_demo(run):
    folder = ROOT / "examples" / "arthritis"
    done = run("query", folder / "cohort.rq", "--ontology", folder / "clinic.ttl", "--data", folder / "visits.trig")
    assert ([line.split()[0] for line in done.stdout.splitlines()[2:-1]], done.stderr) == ([":p1", ":p5"], "")
    assert done.stdout in (ROOT / "README.md").read_text(encoding="utf-8")


def test_a_long_load_shows_progress_on_a_terminal(tmp_path):
    (tmp_path / "big.nt").write_text(
        "".join(f"<urn:subject:{n}> <urn:predicate> <urn:object:{n}> .\n" for n in range(90_000))
    )
    terminal, child = pty.openpty()
    command = [sys.executable, "-m", "owl_temporal", "query", "-e", "ASK { }", "--data", "big.nt"]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=child, stdout=subprocess.PIPE, env=os.environ | {"TERM": "xterm"}
    ) as process:
        assert process.stdout.read() == b"true\n"
    os.set_blocking(terminal, False)
    assert b"Reading big.nt" in os.read(terminal, 2**16)


@pytest.mark.parametrize("name", ["rows.parquet", "rows.XLSX", "rows.csv.gz"])
def test_text_is_not_written_under_the_name_of_another_format(run, name):
    done = run("query", "-e", "ASK {}", "--output", name)
    assert done.returncode == 2 and "the output is text" in done.stderr and not Path(name).exists()


@pytest.mark.parametrize("given", ["--data", "--ontology"])
def test_csv_gives_each_value_back(run, given):
    texts = [
        "",
        " a ",
        "a,b",
        'a"b',
        "a\nb",
        "a\rb",
        "a\tb",
        "a\\nb",
        "\\",
        '"@en',
        "\b\f\x1b\x7f\u2028😀",
        "<a>",
        "_:a",
    ]
    objects = {f"{json.dumps(text, ensure_ascii=False)}{end}": text for text in texts for end in ("", "@en", "^^:t")}
    objects |= {"<urn:Smith,J>": "urn:Smith,J", "-1.5": "-1.5", "true": "true"}
    write("d.ttl", " ".join(f"<urn:{n:02}> :p {term} ." for n, term in enumerate(objects)))
    query = PREFIXES + "SELECT ?s ?o ?none { ?s :p ?o OPTIONAL { ?o :p ?none } }"
    assert run("query", "-e", query, given, "d.ttl", "-o", "rows.csv").returncode == 0
    with open("rows.csv", newline="", encoding="utf-8") as file:
        assert list(csv.reader(file))[1:] == [[f"urn:{n:02}", text, ""] for n, text in enumerate(objects.values())]


def test_output_that_is_cut_short_is_an_error_without_a_buffer_too(tmp_path):
    query = f"SELECT * {{ VALUES ?n {{ {' '.join(map(str, range(300)))} }} }}"
    limited = "import resource as r; from owl_temporal.cli import main; r.setrlimit(r.RLIMIT_FSIZE, (99, 99)); main()"
    with open(tmp_path / "rows", "wb") as file:
        command = [sys.executable, "-B", "-u", "-c", limited, "query", "-e", query]
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "error: Cannot write the output: File too large.\n")


def test_an_ontology_and_the_data_spell_a_literal_alike(run):
    write("d.ttl", r':a :p "\f\u0001" .')
    write("o.ttl", r':b :p "\f\u0001" .')
    query = PREFIXES + "ASK { :a :p ?o . :b :p ?o }"
    assert run("query", "-e", query, "--data", "d.ttl", "--ontology", "o.ttl").stdout == "true\n"


@pytest.mark.parametrize("given", ["--data", "--ontology"])
def test_a_name_that_only_looks_like_a_home_folder(run, given):
    command = "query", "-e", PREFIXES + "ASK { :a :p :b }", given, "~older copy.ttl"
    assert run(*command).stderr == "error: Cannot read ~older copy.ttl: No such file or directory.\n"
    write("~older copy.ttl", ":a :p :b .")
    assert run(*command).stdout == "true\n"
