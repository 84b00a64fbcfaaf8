"""The parser of `grammar.lark`. Working out its tables takes a quarter of a second, so they come with the package.

`make grammar` writes them again. Tables for another grammar or another version of Lark are not used.
"""

import contextlib
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import lark
from lark import Lark
from lark.grammar import Rule
from lark.lexer import TerminalDef

from owl_temporal.sparql.functions import ARITY

TABLES = Path(__file__).with_name("grammar.json")


@cache
def grammar() -> Lark:
    with contextlib.suppress(OSError, ValueError, LookupError):
        tables = json.loads(TABLES.read_bytes())
        if (tables["grammar"], tables["lark"]) == (digest(), lark.__version__):
            return Lark.load(_restored(tables))
    return built()


def built() -> Lark:
    return Lark(_text(), parser="lalr", propagate_positions=True)


def digest() -> str:
    return hashlib.sha256(_text().encode()).hexdigest()


def _text() -> str:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return text.replace("<the names in functions.py>", "|".join(ARITY))


def _restored(tables: dict[str, Any]) -> dict[str, Any]:
    """JSON has made strings of the numbers that are keys, and lists of sets."""

    def numbered(table: dict[str, Any]) -> dict[int, Any]:
        return dict(zip(map(int, table), table.values(), strict=True))

    for pattern in (item["pattern"] for item in tables["memo"].values() if "pattern" in item):
        pattern["flags"] = frozenset(pattern["flags"])
    parser = tables["data"]["parser"]["parser"]
    parser["tokens"] = numbered(parser["tokens"])
    parser["states"] = {int(state): numbered(actions) for state, actions in parser["states"].items()}
    return {"data": tables["data"], "memo": numbered(tables["memo"])}


if __name__ == "__main__":
    data, memo = built().memo_serialize([TerminalDef, Rule])
    content = {"grammar": digest(), "lark": lark.__version__, "data": data, "memo": memo}
    TABLES.write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")
