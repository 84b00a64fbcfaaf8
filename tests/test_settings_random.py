"""The random tests again, against their own references, with the facts on disk, in a Dataset and on a server."""

import importlib
import itertools
import os

import pytest
import servers
from hypothesis import given
from settings import dataset_of
from support import fewer

from owl_temporal import TemporalKB

pytestmark = pytest.mark.filterwarnings("ignore:FILTER", "ignore:Nothing in the query binds")
LOAD = TemporalKB.load
# With each, its share of the usual number of cases.
TESTS = {
    "operators.test_engine_agrees_with_reference": 0.06,
    "snapshots.test_each_tick_equals_plain_sparql": 0.06,
    "calendar.test_month_windows": 0.02,
    "reasoning.test_certain_answers": 0.03,
    "reasoning.test_negation_in_the_minimal_model": 0.03,
    "temporal.test_instances": 0.03,
    "repairs.test_el": 0.02,
    "open_world.test_under_repairs": 0.02,
}


def on_disk(request, folder, ontology, data, **options):
    LOAD(ontology, data, store=folder, **options)
    return TemporalKB.open(folder, ontology)


def in_dataset(request, folder, ontology, data, **options):
    return LOAD(ontology, dataset_of(data), **options)


def on_oxigraph(request, folder, ontology, data, **options):
    (server := servers.shared("oxigraph", request)).hold(servers.quads_in(data))
    # In so few facts, the default graph may happen to repeat all others.
    return TemporalKB.connect(server.url, ontology, default_graph="DEFAULT", **options)


def on_virtuoso(request, folder, ontology, data, **options):
    (server := servers.shared("virtuoso", request)).hold(servers.quads_in(data))
    return TemporalKB.connect(server.url, ontology, default_graph=servers.DEFAULT_GRAPH, **options)


# Unless asked for more, the settings take turns.
PAIRS = zip(TESTS, itertools.cycle([on_disk, on_oxigraph, in_dataset]))
if "EXAMPLES" in os.environ:
    PAIRS = itertools.product(TESTS, [on_disk, on_oxigraph, in_dataset, on_virtuoso])


@pytest.mark.parametrize("name, setting", list(PAIRS))
def test_elsewhere(name, setting, request, tmp_path, monkeypatch):
    topic, function = name.split(".")
    original = getattr(importlib.import_module(f"test_{topic}_random"), function).hypothesis
    loads = itertools.count()
    monkeypatch.setattr(
        TemporalKB, "load", lambda *files, **options: setting(request, tmp_path / str(next(loads)), *files, **options)
    )
    fewer(TESTS[name])(given(**original._given_kwargs)(original.inner_test))()
    assert next(loads), "the test no longer reads its facts through TemporalKB.load"
