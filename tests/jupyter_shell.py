"""An IPython shell for the tests."""

from functools import cache

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config


@cache
def shell():
    import sys
    import tempfile

    main, folder = sys.modules["__main__"], tempfile.TemporaryDirectory()
    made = InteractiveShell(config=Config(HistoryManager={"enabled": False}), ipython_dir=folder.name)
    sys.modules["__main__"], made.folder = main, folder
    made.run_line_magic("load_ext", "owl_temporal")
    return made


def cell(line, text, **variables):
    """The value of a `%%tsparql` cell, in a notebook that has only these variables."""
    for name in shell().user_ns.keys() - shell().user_ns_hidden.keys():
        del shell().user_ns[name]
    shell().user_ns.update(variables)
    return shell().run_cell_magic("tsparql", line, text)
