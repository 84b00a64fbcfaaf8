"""University records of which 5% contradict each other: each semantics against the same query on the clean records."""

import os
import random
import statistics
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from harness import RUNS, Bench, Skipped, Timed, apart, say, timed
from support import DATA

from owl_temporal import TemporalKB

ONTOLOGY = DATA / "ontologies/lubm-ex-20_disjoint.owl"
UB, PEOPLE = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#", "http://example.org/"
# A professor and five students make 100 facts. With one rival for every 39 of those, 975 professors make 100,000.
PROFESSORS, STUDENTS, YEARS = 975, 5, 10
TARGETS = {"iar": 3, "brave": 3, "ar": 10}
# Graduate students whose advisor has been tenured and in one department for half a year, and taught them within a year.
QUERY = f"""PREFIX ub: <{UB}>
SELECT ?student ?advisor ?department {{
  ?student a ub:GraduateStudent ; ub:advisor ?advisor .
  HISTORICALLY [0, 6 MONTHS] {{
    ?advisor ub:memberOf ?department .
    {{ ?advisor a ub:FullProfessor }} UNION {{ ?advisor a ub:AssociateProfessor }}
  }}
  ONCE [0, 12 MONTHS] {{ ?student ub:takesCourse ?course . ?advisor ub:teacherOf ?course }}
}}"""
# A dispute between the two tenured ranks leaves a row likely, and any other leaves it possible.
RIVALS = {
    "AssistantProfessor": ["FullProfessor"],
    "AssociateProfessor": ["FullProfessor"],
    "FullProfessor": ["AssociateProfessor", "VisitingProfessor"],
    "GraduateStudent": ["PostDoc", "AssistantProfessor", None],
}

# Subject, predicate, object, and the first and last month.
Fact = tuple[str, str, str, int, int]


def run(bench: Bench) -> None:
    if not ONTOLOGY.exists():
        raise Skipped("the LUBM ontology is absent: set OWL_TEMPORAL_TEST_DATA")
    clean, dirty = write_records(bench.folder, bench.scaled(PROFESSORS, least=40))
    runs = {None: clean} | dict.fromkeys(TARGETS, dirty)
    first: dict[str | None, list[float]] = {repairs: [] for repairs in runs}
    whole: dict[str | None, list[float]] = {repairs: [] for repairs in runs}
    rows = {}
    # The semantics take turns, so that a busy moment does not fall on one alone.
    for _ in range(RUNS):
        for repairs, data in runs.items():
            seconds, rows[repairs] = apart(_first_query, data, repairs, bench.empty_cache())
            options = ["--ontology", ONTOLOGY, "--data", data, "--format", "csv"]
            done = bench.command("query", "-e", QUERY, *options, *(["--repairs", repairs] if repairs else []))
            first[repairs].append(seconds)
            whole[repairs].append(done.seconds)
            say(f"{repairs or 'clean'}: {done.rows.height:,} rows, query {seconds:.3f} s, command {done.seconds:.2f} s")
            if done.rows.height != rows[repairs].height:
                bench.failures.append(f"{repairs or 'clean'}: the command and the library differ in their rows")

    bench.check("IAR, against the clean data", rows["iar"], rows[None])
    for stricter, laxer in (("iar", "ar"), ("ar", "brave")):
        fewer, more = _months(rows[stricter]), _months(rows[laxer])
        say(f"{stricter} has {len(fewer):,} answers by the month, and {laxer} {len(more):,}")
        if not fewer < more:
            bench.failures.append(f"the answers under {stricter} are not some, short of all, of those under {laxer}")
    for measure, times in (("the first query", first), ("the whole command", whole)):
        for repairs, target in TARGETS.items():
            ours, theirs = statistics.median(times[repairs]), statistics.median(times[None])
            bench.within(f"--repairs {repairs}: {measure}", ours, "clean data", theirs, target)


def write_records(folder: Path, professors: int) -> tuple[Path, Path]:
    """The facts that are in no conflict, and all facts. A fact and its rival cover the same twelve months."""
    chance = random.Random(0)
    facts = [fact for number in range(professors) for fact in _group(number, chance)]
    disputed = chance.sample([fact for fact in facts if fact[1] == "a"], len(facts) // 39)
    everything = facts + [_rival(fact, chance) for fact in disputed]
    chance.shuffle(everything)
    undisputed = set(facts).difference(disputed)
    say(f"{len(everything):,} facts, {2 * len(disputed):,} of them in conflicts")
    paths = folder / "clean.csv", folder / "dirty.csv"
    for path, some in zip(paths, ([fact for fact in everything if fact in undisputed], everything), strict=True):
        lines = (
            f"{PEOPLE}{s},{'a' if p == 'a' else UB + p},{UB if p == 'a' else PEOPLE}{o},{_month(start)},{_month(end)}\n"
            for s, p, o, start, end in some
        )
        path.write_text("subject,predicate,object,from,to\n" + "".join(lines))
    return paths


def _group(number: int, chance: random.Random) -> Iterator[Fact]:
    professor, tenured, moved = f"professor{number}", chance.randrange(-6, 5), chance.randrange(2 * YEARS)
    for year in range(YEARS):
        rank = "Assistant" if year < tenured else "Associate" if year < tenured + 5 else "Full"
        yield professor, "a", f"{rank}Professor", *_year(year)
        yield professor, "worksFor", f"department{number // 20 + (year > moved)}", *_year(year)
        for term in (2 * year, 2 * year + 1):
            yield professor, "teacherOf", f"course{number}-{term % 4}", *_term(term)
    for student in (f"student{number}-{n}" for n in range(STUDENTS)):
        for year in range(start := chance.randrange(YEARS - 2), start + 3):
            yield student, "a", "GraduateStudent", *_year(year)
            yield student, "advisor", professor, *_year(year)
            for term in (2 * year, 2 * year + 1):
                teacher = number if chance.random() < 0.4 else chance.randrange(number + 1)
                yield student, "takesCourse", f"course{teacher}-{term % 4}", *_term(term)


def _rival(fact: Fact, chance: random.Random) -> Fact:
    subject, _, name, start, end = fact
    if rival := chance.choice(RIVALS[name]):
        return subject, "a", rival, start, end
    # The ends of a link are swapped, and the range of the property makes a professor of the student.
    return subject.replace("student", "professor").partition("-")[0], "advisor", subject, start, end


def _year(year: int) -> tuple[int, int]:
    return 12 * year, 12 * year + 11


def _term(term: int) -> tuple[int, int]:
    return 6 * term, 6 * term + 3


def _month(month: int) -> str:
    return f"{2010 + month // 12}-{month % 12 + 1:02}"


def _months(rows: pl.DataFrame) -> set[tuple[object, ...]]:
    def number(month: object) -> int:
        return 12 * int(str(month)[:4]) + int(str(month)[5:7])

    return {(*row, month) for *row, start, end in rows.iter_rows() for month in range(number(start), number(end) + 1)}


def _first_query(data: Path, repairs: str | None, cache: Path) -> Timed:
    os.environ["OWL_TEMPORAL_CACHE"] = str(cache)
    kb = TemporalKB.load(ONTOLOGY, data)
    return timed(lambda: kb.query(QUERY, repairs=repairs).to_polars())
