"""Facts on Dask workers: how they are read, what is answered part by part, and what is refused."""

import gc
import os
import signal
import socket
import subprocess
import sys
import time
import warnings

import clusters
import distributed
import polars as pl
import pytest
from support import BASE, EX, PREFIXES, ordered_rows, write

from owl_temporal import InconsistentError, InputError, LimitError, TemporalKB
from owl_temporal.cluster import facts, loading, parts, workers

ONTOLOGY = """
:takes a owl:ObjectProperty ; rdfs:range :Drug . :about a owl:ObjectProperty . :weight a owl:DatatypeProperty .
:Steroid a owl:Class . :Drug a owl:Class . :Asthma a owl:Class . :Well owl:disjointWith :Asthma .
[ a owl:Restriction ; owl:onProperty :takes ; owl:someValuesFrom :Steroid ] rdfs:subClassOf :Treated .
"""
PATIENTS = 60


@pytest.fixture
def clinic(tmp_path):
    rows = [("prednisone", "a", "Steroid", None)]
    for n in range(PATIENTS):
        rows += [(f"p{n}", "takes", "prednisone" if n % 3 else "aspirin", n % 7), (f"p{n}", "weight", str(50 + n), 3)]
        rows += [(f"e{n}", "about", f"p{n}", n % 5), (f"e{n}", "a", "Asthma", n % 5)]
    rows = [(*row[:3], None if row[3] is None else str(row[3])) for row in rows]
    table = pl.DataFrame(rows, dict.fromkeys(["subject", "predicate", "object", "time"], pl.String), orient="row")
    table[1:].write_parquet(tmp_path / "d.parquet")
    timeless = write(tmp_path / "drugs.ttl", ":prednisone a :Steroid .")
    return write(tmp_path / "o.ttl", ONTOLOGY), [tmp_path / "d.parquet", timeless]


@pytest.fixture
def small(monkeypatch):
    """No machine has room for more than a part's facts."""
    monkeypatch.setattr(facts, "most_facts", lambda: 10)
    monkeypatch.setattr(loading, "SLICE", 100)
    monkeypatch.setattr(parts, "PART", 40)
    monkeypatch.setattr(parts, "MOST_IN_PART", 100)


COHORT = "SELECT ?p { ?p a :Treated ONCE [0, 2] { [ :about ?p ; a :Asthma ] } }"
IN_PARTS = [
    COHORT,
    "SELECT ?p ?d { ?p :takes ?d . ?d a :Drug NOT { ?d a :Steroid } } AT ANY ORDER BY DESC(?p) LIMIT 4 OFFSET 2",
    "SELECT ?t (COUNT(?p) AS ?n) { HISTORICALLY [0, FIRST] { ?p a owl:Thing } ?p a :Treated } AT ?t GROUP BY ?t",
    "SELECT (AVG(?w) AS ?mean) (COUNT(*) AS ?n) { ?p :weight ?w EVENTUALLY { ?p a :Treated } } AT 3",
    "SELECT ?p { WEAK NEXT { ?p a :Treated } ?p :takes [] } AT LAST",
    "CONSTRUCT { ?p a :Case } { ?p a :Treated }",
]


def test_a_cohort_never_comes_to_one_machine(clinic, small):
    whole, kb = TemporalKB.load(*clinic), TemporalKB.load(*clinic, cluster=clusters.threads())
    for query in IN_PARTS:
        assert ordered_rows(kb, query) == ordered_rows(whole, query) != [], query
    assert str(kb.attrition(PREFIXES + COHORT)) == str(whole.attrition(PREFIXES + COHORT))


ACROSS = {
    "SELECT ?p ?q { ?p :weight ?w . ?q :weight ?v FILTER(?v = ?w + 1) }": "no selected variable is joined",
    "SELECT ?p { ?p :weight ?w { SELECT (MAX(?v) AS ?w) { [] :weight ?v } } }": "no selected variable is joined",
    "SELECT ?p { ?p :takes ?d . ?q :takes ?d ; :weight 50 . ?e :about ?q . FILTER(?p != ?q) } AT 3": "into one part",
    "SELECT ?p { GRAPH ?g { ?p :takes :aspirin } }": "on one machine",
}


@pytest.mark.parametrize("query", ACROSS)
def test_a_join_across_parts_is_exact_or_refused(query, clinic, request):
    whole, kb = TemporalKB.load(*clinic), TemporalKB.load(*clinic, cluster=clusters.threads())
    assert ordered_rows(kb, query) == ordered_rows(whole, query)
    request.getfixturevalue("small")
    with pytest.raises(LimitError, match=ACROSS[query]):
        ordered_rows(TemporalKB.load(*clinic, cluster=clusters.threads()), query)


def test_a_contradiction_in_any_part_stops_every_query(clinic, small, tmp_path):
    ontology, data = clinic
    kb = TemporalKB.load(ontology, [*data, write(tmp_path / "x.ttl", ":e7 a :Well .")], cluster=clusters.threads())
    with pytest.raises(InconsistentError, match=":e7 a :Well"):
        kb.query(PREFIXES + "SELECT ?p { ?p :weight 50 }")


def outcome(path, **options):
    with warnings.catch_warnings(action="ignore"):
        try:
            return ordered_rows(TemporalKB.load(None, path, base=BASE, **options), "SELECT * { ?s ?p ?o }")
        except InputError as error:
            return str(error).split(": ")[0]


@pytest.mark.parametrize(
    "column, cells",
    [
        ("time", ["01/02/2024", "03/04/2024", "25/04/2024"]),
        ("time", ["01/02/2024", "04/25/2024", "05/06/2024"]),
        ("time", ["01/02/2024", "03/04/2024", "05/06/2024"]),
        ("time", ["25/02/2024", "26/02/2024", "04/25/2024"]),
        ("time", ["20240101", "20240102", "7"]),
        ("time", ["2024-01-01T00:00:00", "2024-01-02T00:00:00", "2024-01-02T10:00:00"]),
        ("time", ["1", "2", "soon"]),
        ("subject", ["250.0", "17.0", "250.1"]),
        ("subject", ["_:x", "_:y", "_:x"]),
        ("object", ["1,234", "2,500", "3,5"]),
        ("object", ["1,234", "2,500", "3.5"]),
        ("object", ["z", "y", "a"]),
        ("object", ["c", "y", "x"]),
    ],
)
def test_a_slice_is_read_as_in_the_whole_table(column, cells, tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "SLICE", 1)
    monkeypatch.setattr(facts, "Workers", clusters.AtOnce)
    usual = {"subject": ["a", "b", "c"], "predicate": ["p"] * 3, "object": ["1", "2", "3"], "time": ["1"] * 3}
    pl.DataFrame(usual | {column: cells}).write_parquet(path := tmp_path / "d.parquet")
    assert outcome(path, cluster="at once") == outcome(path)


def test_frames_folders_and_the_other_commands(clinic, tmp_path):
    ontology, (table, _) = clinic
    (folder := tmp_path / "days").mkdir()
    write(folder / "2.ttl", ":p1 :takes [ a :Steroid ] .")
    (folder / "9.csv").write_text("subject,object\np2,Asthma\n_:x,Asthma\n")
    data = [pl.read_parquet(table), folder]
    whole, kb = TemporalKB.load(ontology, data), TemporalKB.load(ontology, data, cluster=clusters.threads())
    assert ordered_rows(kb, "SELECT * { ?s ?p ?o }") == ordered_rows(whole, "SELECT * { ?s ?p ?o }")
    assert (kb.summary(), bool(kb.check())) == (whole.summary(), True)
    assert str(kb.explain(PREFIXES + COHORT, ":p1")) == str(whole.explain(PREFIXES + COHORT, ":p1"))
    with pytest.raises(InputError, match="only read"):
        kb.add((EX.p1, EX.takes, EX.aspirin))


@pytest.mark.parametrize("change", [lambda path: write(path, ""), os.remove])
def test_a_file_that_is_read_again_must_be_the_same(change, clinic):
    client = clusters.threads()
    kb = TemporalKB.load(*clinic, cluster=client)
    change(clinic[1][1])
    lost = kb._model.facts.pieces[1].key

    def lose(dask_scheduler):
        task = dask_scheduler.tasks[lost]
        dask_scheduler.transitions({task.key: "released"}, "lost")

    client.run_on_scheduler(lose)
    with pytest.raises(InputError, match=r"drugs\.ttl"):
        ordered_rows(kb, COHORT)


def test_bad_input_is_named(run, monkeypatch):
    address = clusters.threads().scheduler.address
    write("d.ttl", ":a :b")
    for arguments, cause in [
        (["--data", "d.ttl", "--cluster", address], "d.ttl, line 1"),
        (["--data", "none.csv", "--cluster", address], "Cannot read none.csv"),
        (["--store", "s", "--cluster", address], "Leave out --store"),
        (["--cluster", "no://such"], "No Dask scheduler answers"),
    ]:
        done = run("query", "-e", "ASK {}", *arguments)
        assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr
    monkeypatch.setattr(workers, "_PATIENCE", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(InputError, match="No Dask scheduler"):
        TemporalKB.load(cluster=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_killing_a_worker_changes_no_row(clinic, small, monkeypatch):
    """Local workers are processes. One dies when the parts are dealt, and one as they answer."""
    monkeypatch.setattr(workers, "CPU_COUNT", 2)
    whole, kb = TemporalKB.load(*clinic), TemporalKB.load(*clinic, cluster="local")
    pool = kb._model.facts.workers
    victims, submit = list(pool.client.run(os.getpid).values()), pool.submit
    moments = ["answer_part", "_replies"]

    def submit_and_kill(task, *arguments):
        future = submit(task, *arguments)
        if moments and task.__name__ == moments[-1]:
            moments.pop()
            os.kill(victims.pop(), signal.SIGKILL)
        return future

    monkeypatch.setattr(pool, "submit", submit_and_kill)
    try:
        assert ordered_rows(kb, COHORT) == ordered_rows(whole, COHORT)
        assert not victims
    finally:
        pool.close()
    with pytest.raises(InputError, match="stopped answering"):
        ordered_rows(kb, IN_PARTS[1])


def test_a_forgotten_knowledge_base_is_closed_from_any_thread(monkeypatch):
    """Here it is collected in the thread that Dask waits for, under its lock, to start the next client."""
    address = clusters.threads().scheduler.address
    gc.collect()  # The clients that other tests failed to connect take that lock as they are collected.
    forgotten = [TemporalKB.load(cluster=address)]
    client, run_loop = forgotten[0]._model.facts.workers.client, distributed.utils.asyncio_run

    def collect_first(*arguments, **options):
        forgotten.clear()
        gc.collect()
        return run_loop(*arguments, **options)

    monkeypatch.setattr(distributed.utils, "asyncio_run", collect_first)
    assert TemporalKB.load(cluster=address).query("ASK {}").askAnswer
    deadline = time.monotonic() + 60
    while client.status != "closed" and time.monotonic() < deadline:
        time.sleep(0.01)
    assert client.status == "closed"


def test_loading_again_on_local_workers_says_nothing(tmp_path):
    (tmp_path / "again.py").write_text(
        "import gc\n"
        "from owl_temporal import TemporalKB\n"
        "if __name__ == '__main__':\n"
        "    from owl_temporal.cluster import workers\n"
        "    workers.CPU_COUNT = 1\n"
        "    for _ in range(2):\n"
        "        kb = TemporalKB.load(cluster='local')\n"
        "        gc.collect()\n"
        "        print(kb.query('ASK {}').askAnswer)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "again.py"], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("True\nTrue\n", "")
