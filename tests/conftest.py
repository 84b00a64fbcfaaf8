import os
import subprocess

import pytest
from hypothesis import HealthCheck, Phase, settings

from owl_temporal.cli import main
from owl_temporal.timeline import tables

_SHARED = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
_SHARED["phases"] = [Phase.generate] if "NO_SHRINKING" in os.environ else [Phase.generate, Phase.shrink]
settings.register_profile("quick", max_examples=200, derandomize=True, **_SHARED)
settings.register_profile("long", max_examples=int(os.environ.get("EXAMPLES", "3000")), **_SHARED)
settings.load_profile("long" if "EXAMPLES" in os.environ else "quick")


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """Each test has an empty cache of its own."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("OWL_TEMPORAL_CACHE", str(folder))
    return folder


@pytest.fixture(autouse=True)
def search_in_small_joins(monkeypatch):
    """Small tables too take the way that large ones do."""
    monkeypatch.setattr(tables, "_FEW_PAIRS", 50)
    monkeypatch.setattr(tables, "_FEW_ROWS", 2)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capfd.readouterr())

    return run
