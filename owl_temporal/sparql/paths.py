"""Property paths, translated into triples, unions and closures (sections 18.2.2.4 and 18.4)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from owl_temporal.sparql.syntax import (
    STEP_FROM,
    STEP_TO,
    Closure,
    Constant,
    Filter,
    Group,
    Operation,
    Pattern,
    Term,
    Triple,
    Union,
    Variable,
)


@dataclass(frozen=True)
class Inverse:
    path: Path


@dataclass(frozen=True)
class Sequence:
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Alternative:
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Repeat:
    path: Path
    repeat: str


@dataclass(frozen=True)
class Other:
    """Any property but these."""

    excluded: tuple[Constant, ...]


Path = Variable | Constant | Inverse | Sequence | Alternative | Repeat | Other


def translate(subject: Term, path: Path, object_: Term, fresh: Callable[[], Variable]) -> list[Pattern]:
    match path:
        case Variable() | Constant():
            return [Triple(subject, path, object_)]
        case Inverse(inner):
            return translate(object_, inner, subject, fresh)
        case Sequence(paths):
            nodes = [subject, *(fresh() for _ in paths[1:]), object_]
            return [part for i, step in enumerate(paths) for part in translate(nodes[i], step, nodes[i + 1], fresh)]
        case Alternative(paths):
            branches = (Group(tuple(translate(subject, branch, object_, fresh))) for branch in paths)
            return [Union(tuple(branches), is_path=True)]
        case Repeat(inner, repeat):
            return [Closure(subject, Group(tuple(translate(STEP_FROM, inner, STEP_TO, fresh))), repeat, object_)]
        case Other(excluded):
            predicate = fresh()
            condition = Filter(Operation("NOT IN", (predicate, *excluded)))
            return [Group((Triple(subject, predicate, object_), condition), is_path=True)]
