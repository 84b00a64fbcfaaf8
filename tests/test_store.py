"""Facts on disk: loads are all or nothing, count once, and give the answers that memory gives."""

import gzip
import json
import multiprocessing
import os
import random
import shutil
import tarfile
import time
from pathlib import Path

import polars as pl
import pyoxigraph
import pytest
from support import EX, PREFIXES, ROOT, ordered_rows, rows, write

from owl_temporal import InputError, OwlTemporalWarning, TemporalKB

ALL = "SELECT * { ?s ?p ?o }"
VISITS = ":g ot:from 1 ; ot:to 5 . :g { :ann :has [ a :Flu ; :dose 1.50 ] } :ann a :Patient ."
MORE = ':h ot:at 9 . :h { :bob :has [ a :Flu ; :note "a\\tb\\u0008"@en ] } :ann a :Patient .'
TABLE = "subject,predicate,object,time\n_:x,a,:Flu,3\n:cy,:has,_:x,3\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.trig", VISITS)
    write("b.trig", MORE)
    Path("c.csv").write_text(TABLE)


def add(data, store="s", **options):
    return TemporalKB.load(data=data, store=store, base=EX, **options)


def stored(query=ALL, store="s"):
    return ordered_rows(TemporalKB.open(store), query)


def in_oxigraph(store="s"):
    [graphs] = Path(store).glob("graphs-*")
    return set(pyoxigraph.Store.read_only(str(graphs)))


def test_loads_one_after_another_equal_one_load_into_memory(run):
    for name in ("a.trig", "c.csv", "b.trig"):
        add(name)
    files = ["--data", "a.trig", "--data", "c.csv", "--data", "b.trig", "--base", EX]
    for command in (
        ["query", "-e", ALL],
        ["query", "-e", "SELECT * { GRAPH ?g { ?s ?p ?o } ?g ?says ?time }"],
        ["explain", "-e", PREFIXES + "SELECT ?p { ?p :has [ a :Flu ] }", "--answer", ":cy"],
        ["explain", "-e", PREFIXES + "SELECT ?p { ?p :has [ a :Flu ] }", "--answer", ":ann"],
        ["rewrite", "-e", ALL],
        ["export"],
        ["check"],
    ):
        from_disk, from_memory = run(*command, "--store", "s"), run(*command, *files)
        assert (from_disk.returncode, from_disk.stdout) == (0, from_memory.stdout), from_disk.stderr
    exported = pyoxigraph.Store()
    exported.extend(pyoxigraph.parse(run("export", *files).stdout, pyoxigraph.RdfFormat.TRIG))
    assert in_oxigraph() == set(exported)


def test_the_same_facts_again_change_nothing():
    add(["a.trig", "c.csv", "b.trig"])
    before, manifest = stored(), Path("s/store.json").read_bytes()
    Path("copy.gz").write_bytes(gzip.compress(Path("a.trig").read_bytes()))
    for again in ("b.trig", ["c.csv", "a.trig"], "copy.gz", pl.read_csv("c.csv").reverse()):
        add(again)
    assert (stored(), Path("s/store.json").read_bytes()) == (before, manifest)
    assert stored("SELECT (COUNT(*) AS ?n) { ?x a :Flu } AT ANY") == ["3"]


def test_equal_files_of_one_load_have_their_own_blank_nodes_as_in_memory():
    shutil.copy("a.trig", "twin.trig")
    for _ in range(2):
        assert rows(add(["a.trig", "twin.trig"]), "SELECT (COUNT(*) AS ?n) { ?x a :Flu } AT 1") == ["2"]


def test_a_file_that_changed_adds_to_its_old_facts_with_a_warning():
    add("a.trig")
    write("a.trig", MORE)
    with pytest.warns(OwlTemporalWarning, match="other facts from a.trig already"):
        add("a.trig")
    assert stored("SELECT ?p { ?p :has [] } AT ANY") == ["ann", "bob"]


@pytest.mark.parametrize(
    "text, cause",
    [
        (":x :y", "bad.trig, line 1"),
        (":k { :a :b :c }", "bad.trig, line 1: the graph .* has no time"),
        (':k ot:at "2024-01-01"^^xsd:date . :k { :a :b :c }', "cannot be mixed"),
        (":g ot:from 2 .", "several starts"),
        (":g ot:until 2 .", "has the property"),
    ],
)
def test_one_bad_file_keeps_all_of_its_load_out(text, cause):
    before = ordered_rows(add("a.trig"), ALL)
    with pytest.raises(InputError, match=cause):
        add(["b.trig", write("bad.trig", text)])
    assert stored() == before


def test_the_store_remembers_how_to_read_times():
    write("d.trig", ':g :on "2024-03-05"^^xsd:date . :g { :a a :A } :untimed { :b a :A }')
    add("d.trig", unit="month", time_property=":on", untimed_graphs="ignore")
    assert [json.loads(Path("s/store.json").read_text())[key] for key in ("version", "unit")] == [1, "month"]
    assert stored("SELECT ?x { ?x a :A }") == ["a,2024-03,2024-03"]
    with pytest.raises(InputError, match="has the unit month, not day"):
        TemporalKB.open("s", unit="day")
    with pytest.raises(InputError, match="has the unit month, not day"):
        add("d.trig", unit="day")
    with pytest.raises(InputError, match="loaded with --untimed-graphs ignore"):
        add("d.trig", untimed_graphs="always")


def test_a_load_does_not_change_the_unit_unasked():
    add(pl.DataFrame({"subject": ["a"], "object": ["A"], "time": ["2024-03-05 00:00"]}))
    with pytest.raises(InputError, match="as dates, since all were midnight"):
        TemporalKB.open("s", unit="hour")
    write("m.trig", ':m ot:at "2024-04"^^xsd:gYearMonth . :m { :b a :A }')
    with pytest.warns(OwlTemporalWarning, match="rounded"), pytest.raises(InputError, match="from day to month"):
        add("m.trig")
    add("m.trig", unit="day")
    assert stored("SELECT ?x { ?x a :A }") == ["a,2024-03-05,2024-03-05", "b,2024-04-01,2024-04-30"]


def test_an_open_store_keeps_its_facts_and_takes_no_edits():
    add("a.trig")
    kb, before = TemporalKB.open("s"), stored()
    add("b.trig")
    assert ordered_rows(kb, ALL) == before != stored()
    for edit in (kb.add, kb.remove):
        with pytest.raises(InputError, match="only by a load"):
            edit((EX.a, EX.b, EX.c), at=1)


def test_leaving_out_the_ontology_gets_a_warning():
    add("a.trig", ontology=write("o.ttl", ":Flu rdfs:subClassOf :Illness ."))
    with pytest.warns(OwlTemporalWarning, match="give --ontology again"):
        TemporalKB.open("s")
    assert rows(TemporalKB.open("s", "o.ttl"), "SELECT ?p { ?p :has [ a :Illness ] }") == ["ann,1,5"]


def test_wrong_folders_and_options(run):
    Path("mine").mkdir()
    Path("mine/graphs-7").write_text("kept")
    add("a.trig")
    for arguments, cause in [
        (["load", "--store", "mine", "--data", "a.trig"], "is no store, and holds graphs-7"),
        (["load", "--store", "a.trig", "--data", "a.trig"], "is a file"),
        (["load", "--store", "s", "--data", "."], "lies in the data folder"),
        (["load", "--store", "s"], "--data"),
        (["load", "--data", "a.trig"], "--store"),
        (["query", "-e", ALL, "--store", "absent"], "no such folder"),
        (["query", "-e", ALL, "--store", ""], "path of a folder"),
        (["query", "-e", ALL, "--store", "mine"], "no load into it has finished"),
        (["query", "-e", ALL, "--store", "s", "--data", "b.trig"], "Add it to the store first"),
        (["export", "--store", "s", "--output", "s/store.json"], "one of the inputs"),
    ]:
        done = run(*arguments)
        assert done.returncode == 2 and cause in done.stderr, done.stderr
    assert os.listdir("mine") == ["graphs-7"]


@pytest.mark.parametrize(
    "name, change, cause",
    [
        ("store.json", lambda old: old.replace(b'"version": 1', b'"version": 2'), "version 2, which is newer"),
        ("store.json", lambda old: old.replace(b'"tick"', b'"day"'), "damaged: store.json has been changed"),
        ("store.json", lambda old: old[:40], "damaged: store.json is not JSON"),
        ("columns/1-terms.parquet", lambda old: old[:50] + b"?" + old[51:], "damaged: .* is not as it was written"),
    ],
)
def test_a_newer_or_damaged_store_is_refused_and_left_alone(name, change, cause):
    add("a.trig")
    Path("s", name).write_bytes(change(Path("s", name).read_bytes()))
    before = {path: path.read_bytes() for path in Path("s").rglob("*") if path.is_file()}
    for use in (stored, lambda: add("b.trig")):
        with pytest.raises(InputError, match=cause):
            use()
    assert {path: path.read_bytes() for path in Path("s").rglob("*") if path.is_file()} == before


def test_lost_graphs_are_made_again_by_the_next_load():
    add(["a.trig", "b.trig"], "whole")
    add("a.trig")
    Path("s/graphs-1/CURRENT").write_text("damaged")
    add("b.trig")
    assert in_oxigraph() == in_oxigraph("whole")


def test_a_store_of_version_1_opens_and_grows():
    """Every release must pass this with the archive as it is."""
    with tarfile.open(ROOT / "tests/stores/version-1.tar.gz") as archive:
        archive.extractall(filter="data")
    query = "SELECT ?p ?dose { ?p :has ?x . ?x a :Flu OPTIONAL { ?x :dose ?dose } }"
    expected = ["ann,1.5,2024-01-01,2024-01-05", "bob,,2024-02-01,2024-02-01", "cy,,2024-01-03,2024-02-01"]
    assert stored(query, "store") == expected
    assert stored("SELECT ?p { ?p a :Patient } AT FIRST", "store") == ["ann"]
    assert TemporalKB.open("store").unit == "day"
    size = len(in_oxigraph("store"))
    add(
        pl.DataFrame({"subject": ["_:x", ":cy"], "predicate": ["a", ":has"], "object": [":Flu", "_:x"]}).with_columns(
            pl.lit("2024-01-03").alias("from")
        ),
        "store",
    )
    add(write("new.trig", ':n :on "2024-02-01"^^xsd:date . :n { :di :has [ a :Flu ] }'), "store")
    assert stored(query, "store") == [*expected, "di,,2024-02-01,2024-02-01"]
    assert stored("SELECT (COUNT(*) AS ?n) { ?x a :Flu } AT ANY", "store") == ["4"]
    assert len(in_oxigraph("store")) == size + 3


def _load(folder, data, pipe, most_bytes):
    if most_bytes:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    os.chdir(folder)
    pipe.send("starts")
    try:
        add(data)
        pipe.send("done")
    except InputError as error:
        pipe.send(str(error))


def loader(data, most_bytes=None):
    """A load in a process of its own, and the pipe on which it says how it ended."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["owl_temporal.kb", "owl_temporal.storage.loading", "pytest", "rdflib", "hypothesis"]
    )
    ours, theirs = context.Pipe()
    process = context.Process(target=_load, args=(os.getcwd(), data, theirs, most_bytes), daemon=True)
    process.start()
    theirs.close()
    assert ours.recv() == "starts"
    return process, ours


def many_facts(size=1500):
    return write("many.trig", "".join(f":m{n % 9} ot:at {n % 9} . :m{n % 9} {{ :p{n} :has [] }}" for n in range(size)))


@posix
def test_a_second_writer_is_refused_while_readers_go_on(run):
    before = ordered_rows(add("a.trig"), ALL)
    os.mkfifo("slow.trig")
    process, pipe = loader("slow.trig")
    with open("slow.trig", "w") as slow:  # This returns once the first writer reads.
        done = run("load", "--store", "s", "--data", "c.csv")
        assert done.returncode == 2 and "another load is writing it" in done.stderr
        assert stored() == before
        slow.write(PREFIXES + MORE)
    assert pipe.recv() == "done"
    process.join()
    assert stored("SELECT ?p { ?p :has [] } AT ANY") == ["ann", "bob"]


@posix
@pytest.mark.parametrize("most_bytes", [500, 20_000, 100_000])
def test_a_load_that_cannot_write_leaves_the_old_facts(most_bytes):
    before, graphs = ordered_rows(add("a.trig"), ALL), in_oxigraph()
    process, pipe = loader(many_facts(6000), most_bytes)
    message = pipe.recv()
    process.join()
    assert "Cannot write the store" in message and "It is as it was" in message
    assert (stored(), in_oxigraph()) == (before, graphs)
    assert not list(Path("s").glob("columns/2-*"))


@posix
def test_a_killed_load_leaves_the_old_facts_or_the_new():
    def state():
        loads = len(json.loads(Path("s/store.json").read_text())["loads"])
        facts = TemporalKB.open("s")._model.facts.quads().sort(pl.all()).rows()
        return facts, len(pyoxigraph.Store.read_only(f"s/graphs-{loads}"))

    add("a.trig")
    shutil.copytree("s", "old")
    old, data = state(), [many_facts(), "c.csv"]

    def start():
        """Until a load writes, killing it shows little."""
        shutil.rmtree("s")
        shutil.copytree("old", "s")
        process, _ = loader(data)
        while process.is_alive() and not Path("s/columns/2-terms.parquet").exists():
            time.sleep(0.001)
        return process, time.perf_counter()

    process, began = start()
    process.join()
    seconds, new, draw, unfinished = time.perf_counter() - began, state(), random.Random(0), 0
    assert new != old
    for _ in range(20):
        process, _ = start()
        time.sleep(draw.uniform(0, 1.1 * seconds))
        process.kill()
        process.join()
        found = state()
        assert found in (old, new)
        if found == old and (unfinished := unfinished + 1) <= 3:
            add(data)
            assert state() == new
            assert sorted(os.listdir("s")) == ["columns", "graphs-2", "store.json", "store.lock"]
    assert unfinished
