"""The hooks by which IPython and Jupyter show the library's objects."""

from typing import Any

# How many rows of a table a notebook shows. The rest are counted.
SHOWN = 20


class Displayed:
    def _repr_html_(self) -> str:
        from owl_temporal.notebook import releases  # noqa: F401 (It registers its displays.)
        from owl_temporal.notebook.displays import html_of

        return html_of(self)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))
