"""The differences that the others follow from."""

from collections.abc import Callable, Hashable, Iterable
from collections.abc import Set as AbstractSet
from typing import TypeVar

T = TypeVar("T", int, str)
U = TypeVar("U", bound=Hashable)


def topmost(some: AbstractSet[T], above: Callable[[T], AbstractSet[T]]) -> list[T]:
    """Of equivalent ones, the first."""
    return [
        one
        for one in sorted(some)
        if not any(other < one or one not in above(other) for other in some & above(one) if other != one)
    ]


def lowest(some: AbstractSet[T], above: Callable[[T], AbstractSet[T]]) -> list[T]:
    covered = {high for low in some for high in some & above(low) if low < high or low not in above(high)}
    return sorted(some - covered)


def most_general(pairs: Iterable[tuple[T, U]], above: Callable[[T], AbstractSet[T]]) -> list[tuple[T, U]]:
    """What is said of one name need not be said of those below it."""
    subjects: dict[U, set[T]] = {}
    for subject, said in pairs:
        subjects.setdefault(said, set()).add(subject)
    return [(subject, said) for said, some in subjects.items() for subject in topmost(some, above)]


def direct(pairs: Iterable[tuple[T, T]], above: Callable[[T], AbstractSet[T]]) -> list[tuple[T, T]]:
    """The inclusions from which the others follow."""
    pairs, higher = list(pairs), dict[T, set[T]]()
    for low, high in pairs:
        higher.setdefault(low, set()).add(high)
    nearest = {(low, high) for low, some in higher.items() for high in lowest(some, above)}
    return sorted(nearest.intersection(most_general(pairs, above)))
