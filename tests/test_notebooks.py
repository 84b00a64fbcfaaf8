"""The notebooks run in a real kernel, and show what their text says."""

import nbclient
import nbformat
import pytest
from support import ROOT

# The number of pictures, and some of the text.
EXPECTED = {
    "1-tour": (1, ["Patient 5", "['p2']", "'Steroid'"]),
    "2-trial-cohort": (3, ["seropositive rheumatoid arthritis", "14 rows"]),
    "3-contradictions": (0, ["2 conflicts", "likely", "fails"]),
    "4-new-release": (0, ["Rows gained", "Felty syndrome", "inseparable"]),
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute(cwd=path.parent)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.data for output in outputs if "data" in output]
    text = "".join(data.get("text/html", data["text/plain"]) for data in shown)
    pictures, words = EXPECTED[path.stem]
    assert sum("image/png" in data for data in shown) == pictures
    assert [word for word in words if word not in text] == []
