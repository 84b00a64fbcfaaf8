"""The rules in the form that the cache keeps: the small fields as JSON, and the large ones as tables."""

from array import array
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import compress, count, repeat
from operator import itemgetter
from typing import Any

import polars as pl

from owl_temporal.ontology.axioms import from_json
from owl_temporal.ontology.roles import Roles
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.packing import Index, numbers, unpacked
from owl_temporal.reasoning.rules import AtMost, Generator, Key, Rules, RuleTables
from owl_temporal.reasoning.timed import Timed

Members = dict[str, pl.DataFrame | bytes]

# The small fields, with how each value or row is made from its JSON.
_SETS = ("data_roles", "unnamed_values", "one_sided")
_TABLES: dict[str, Callable[[Any], Any]] = {"loops": int, "nominals": str, "data_ranges": from_json}
_LISTS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("chains", "composed_chains", "disjoint_roles"), tuple),
    "at_most": AtMost._make,
    "keys": lambda row: Key(row[0], tuple(row[1])),
}


def state_of(rules: Rules, temporal: Sequence[TemporalAxiom]) -> tuple[dict[str, Any], Members]:
    """Of the meanings only names are kept, and `ancestors` is left out."""
    places = {axiom: number for number, axiom in enumerate(temporal)}
    content = {
        "roles": rules.roles.state(),
        "values": [(owner, generator.value) for owner, generator in rules.generators.items() if generator.value],
        "timed": [(*rule[:-1], places[rule.axiom]) for rule in rules.timed],
        "of_everything": rules.of_everything,
        **{name: sorted(getattr(rules, name)) for name in _SETS},
        **{name: list(getattr(rules, name).items()) for name in _TABLES},
        **{name: getattr(rules, name) for name in _LISTS},
    }
    generators = numbers(map(itemgetter(slice(3)), rules.generators.values()), *Generator._fields[:3])
    names = [meaning if isinstance(meaning, str) else None for meaning in rules.meanings]
    return content, {
        **rules.tables._asdict(),
        "generators": generators.with_columns(pl.Series("owner", list(rules.generators), pl.Int32)),
        "names": pl.Series("name", names, pl.String).to_frame(),
        **{f"premises.{name}": part.tobytes() for name, part in rules.premises._asdict().items()},
    }


class StoredRules(Rules):
    """Only saturation needs the large indexes, and the cache may have all that it would find. So they wait."""

    def __init__(self, content: dict[str, Any], members: dict[str, Any], temporal: Sequence[TemporalAxiom]) -> None:
        names = members["names"]["name"].to_list()
        numbered = dict(zip(filter(None, names), compress(count(), names), strict=True))
        super().__init__(Roles.from_state(content["roles"]), names, numbered)
        del self.supers, self.conjunctions, self.existentials_by_filler
        self.tables = RuleTables._make(map(members.__getitem__, RuleTables._fields))
        self.premises = Index._make(array("i", members[f"premises.{name}"]) for name in Index._fields)
        self.of_everything = content["of_everything"]
        self.timed = [Timed._make([*row[:-1], temporal[row[-1]]]) for row in content["timed"]]
        for name in _SETS:
            getattr(self, name).update(content[name])
        for name, make in _TABLES.items():
            getattr(self, name).update((key, make(value)) for key, value in content[name])
        for name, make in _LISTS.items():
            getattr(self, name).extend(map(make, content[name]))
        *fields, owners = (column.to_list() for column in members["generators"])
        generators = map(partial(tuple.__new__, Generator), zip(*fields, repeat(None)))
        self.generators.update(zip(owners, generators, strict=True))
        for owner, value in content["values"]:
            self.generators[owner] = self.generators[owner]._replace(value=value)

    @cached_property
    def supers(self) -> dict[int, list[int]]:  # type: ignore[override]
        return unpacked(self.tables.supers, list)

    @cached_property
    def conjunctions(self) -> dict[int, dict[int, int]]:  # type: ignore[override]
        return unpacked(self.tables.conjunctions, dict)

    @cached_property
    def existentials_by_filler(self) -> dict[int, list[tuple[int, int]]]:  # type: ignore[override]
        return unpacked(self.tables.existentials, list)
