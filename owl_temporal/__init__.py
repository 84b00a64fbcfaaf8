"""Questions about time over OWL ontologies and RDF data. The names here are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from owl_temporal.errors import (
    InconsistentError,
    InputError,
    LimitError,
    OwlTemporalError,
    OwlTemporalWarning,
    QuerySyntaxError,
)

if TYPE_CHECKING:
    from owl_temporal.answering.description import Rewriting
    from owl_temporal.answering.result import TemporalResult
    from owl_temporal.authoring import (
        always,
        between,
        eventually,
        historically,
        next_,
        once,
        previous,
        set_behaviour,
        set_max_gap,
        sometime,
    )
    from owl_temporal.checking.report import Report
    from owl_temporal.explaining.attrition import Attrition
    from owl_temporal.explaining.explanation import Explanation
    from owl_temporal.kb import TemporalKB
    from owl_temporal.modules.difference import Difference, Witness
    from owl_temporal.modules.diffing import diff
    from owl_temporal.modules.extraction import Module, module
    from owl_temporal.namespaces import OT
    from owl_temporal.profile import Profile
    from owl_temporal.search import Matches
    from owl_temporal.summary import Summary
    from owl_temporal.watching.watch import Watch

__all__ = [
    "OT",
    "Attrition",
    "Difference",
    "Explanation",
    "InconsistentError",
    "InputError",
    "LimitError",
    "Matches",
    "Module",
    "OwlTemporalError",
    "OwlTemporalWarning",
    "Profile",
    "QuerySyntaxError",
    "Report",
    "Rewriting",
    "Summary",
    "TemporalKB",
    "TemporalResult",
    "Watch",
    "Witness",
    "always",
    "between",
    "diff",
    "eventually",
    "historically",
    "module",
    "next_",
    "once",
    "previous",
    "set_behaviour",
    "set_max_gap",
    "sometime",
]

# Imported on first use, so that `owl-temporal --help` does not wait for Polars and rdflib.
_MODULES = {
    "Attrition": "explaining.attrition",
    "Difference": "modules.difference",
    "Explanation": "explaining.explanation",
    "Matches": "search",
    "Module": "modules.extraction",
    "OT": "namespaces",
    "Profile": "profile",
    "Report": "checking.report",
    "Rewriting": "answering.description",
    "Summary": "summary",
    "TemporalKB": "kb",
    "TemporalResult": "answering.result",
    "Watch": "watching.watch",
    "Witness": "modules.difference",
    "always": "authoring",
    "between": "authoring",
    "diff": "modules.diffing",
    "eventually": "authoring",
    "historically": "authoring",
    "module": "modules.extraction",
    "next_": "authoring",
    "once": "authoring",
    "previous": "authoring",
    "set_behaviour": "authoring",
    "set_max_gap": "authoring",
    "sometime": "authoring",
}


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext owl_temporal` calls."""
    from owl_temporal.notebook.magic import TemporalMagics

    shell.register_magics(TemporalMagics)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
