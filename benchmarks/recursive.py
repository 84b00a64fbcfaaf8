"""Workload 3: an idea spreads through LUBM's university, from teachers to courses to students to their advisors."""

import random

import datalog
import polars as pl
import pyoxigraph
from datalog import Stratum
from harness import RUNS, Bench, Skipped, say
from support import DATA

UB = "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"
TICKS, LONGEST, SPELLS = 365, 180, 2

_PREFIXES = f"""PREFIX : <http://example.org/> PREFIX ub: <{UB}> PREFIX ot: <https://w3id.org/owl-temporal#>
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
_AXIOMS = """
:Informed a owl:Class . :Current a owl:Class .
:mentor a owl:ObjectProperty ; ot:behaviour ot:Persistent . ub:advisor rdfs:subPropertyOf :mentor .
:recentlyTook a owl:ObjectProperty ; ot:once ub:takesCourse ; ot:maxDistance 30 .
:RecentlyInformed a owl:Class ; ot:once :Informed ; ot:maxDistance 14 .
:taughtBy a owl:ObjectProperty ; owl:inverseOf ub:teacherOf .
:advises a owl:ObjectProperty ; owl:inverseOf ub:advisor .
ub:FullProfessor rdfs:subClassOf :Informed .
[ a owl:Restriction ; owl:onProperty :taughtBy ; owl:someValuesFrom :RecentlyInformed ] rdfs:subClassOf :Current .
[ a owl:Restriction ; owl:onProperty :recentlyTook ; owl:someValuesFrom :Current ] rdfs:subClassOf :Informed .
[ a owl:Restriction ; owl:onProperty :advises ; owl:someValuesFrom :Informed ] rdfs:subClassOf :Informed .
"""
_QUERY = "SELECT ?s ?p ?d { ?s a :Informed ; :mentor ?p . ?p ub:memberOf ?d } DURING [*, *]"

# The same, with only those axioms of LUBM that bear on the query.
_STRATA = [
    Stratum(
        [
            "mentor(X,Y):-Diamondminus[0,+inf)advisor(X,Y)",
            "recentlyTook(X,Y):-Diamondminus[0,30]takesCourse(X,Y)",
            "memberOf(X,Y):-worksFor(X,Y)",
            "memberOf(X,Y):-headOf(X,Y)",
            "Informed(X):-FullProfessor(X)",
        ]
    ),
    Stratum(
        [
            "RecentlyInformed(X):-Diamondminus[0,14]Informed(X)",
            "Current(Y):-RecentlyInformed(X),teacherOf(X,Y)",
            "Informed(X):-Current(Y),recentlyTook(X,Y)",
            "Informed(Y):-Informed(X),advisor(X,Y)",
        ],
        is_recursive=True,
    ),
    Stratum(["Answer(X,Y,Z):-mentor(X,Y),Informed(X),memberOf(Y,Z)"]),
]


def _facts(bench: Bench) -> pl.DataFrame:
    """The classes and links of some departments, each for a few seeded spells."""
    files, draw = sorted((DATA / "lubm/data").glob("*.rdf")), random.Random(0)
    triples = dict.fromkeys(
        (triple.subject.value, triple.predicate.value, triple.object.value)
        for file in files[: bench.scaled(len(files), least=1)]
        for triple in pyoxigraph.parse(path=file, base_iri=UB)
        if isinstance(triple.object, pyoxigraph.NamedNode) and not triple.subject.value.startswith(UB[:-1])
    )
    starts = ((triple, draw.randrange(TICKS)) for triple in triples for _ in range(SPELLS))
    rows = [(*triple, first, first + draw.randrange(LONGEST)) for triple, first in starts]
    return pl.DataFrame(rows, ["subject", "predicate", "object", "from", "to"], orient="row")


def run(bench: Bench) -> None:
    if not (DATA / "lubm").exists():
        raise Skipped("LUBM is absent: set OWL_TEMPORAL_TEST_DATA")
    axioms, data, atoms = (bench.folder / name for name in ("temporal.ttl", "facts.csv", "facts.txt"))
    axioms.write_text(_PREFIXES + _AXIOMS)
    facts = _facts(bench)
    facts.write_csv(data)
    say(f"{facts.height:,} facts")

    # MeTeoR's syntax has no IRIs.
    names = {iri: f"i{n}" for n, iri in enumerate(pl.concat([facts["subject"], facts["object"]]).unique().sort())}
    subject, object_ = (pl.col(column).replace_strict(names) for column in ("subject", "object"))
    atom = (
        pl.when(pl.col("predicate").str.starts_with(UB))
        .then(pl.format("{}({},{})", pl.col("predicate").str.strip_prefix(UB), subject, object_))
        .otherwise(pl.format("{}({})", pl.col("object").str.strip_prefix(UB), subject))
    )
    datalog.write_facts(facts, atom, pl.col("from"), pl.col("to"), atoms)
    peer = datalog.materialise(atoms, _STRATA)
    expected = peer.rows.with_columns(pl.col(pl.String).replace_strict({name: iri for iri, name in names.items()}))

    runs = [bench.session([_PREFIXES + _QUERY], [DATA / "lubm/univ-bench.owl", axioms], data)[0] for _ in range(RUNS)]
    seconds = bench.median("first query, against MeTeoR", runs, expected)
    bench.faster("3: first query on loaded facts", seconds, "MeTeoR's reasoning", peer.reasoning, 25)
