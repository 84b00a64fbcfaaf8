"""Runs a command that names its facts with --data, with those facts somewhere else."""

import warnings
from itertools import pairwise

import clusters
import pytest
import rdflib
import servers

from owl_temporal import TemporalKB


def values_of(arguments, *options):
    return [part for pair in pairwise(arguments) if pair[0] in options for part in pair]


def without_data(arguments):
    return [word for word, before in zip(arguments, ["", *arguments], strict=False) if "--data" not in (word, before)]


def inputs_of(arguments):
    return values_of(arguments, "--data", "--ontology", "--unit")


def in_memory(run, arguments, request):
    return run(*arguments)


def on_disk(run, arguments, request):
    if "--data" not in arguments:
        return run(*arguments)
    loaded = run("load", "--store", "store", *inputs_of(arguments))
    return loaded if loaded.returncode else run(*without_data(arguments), "--store", "store")


def as_trig(run, arguments):
    """The facts as they are written, or else as they are exported; and the export, if that failed."""
    paths = values_of(arguments, "--data")[1::2]
    if len(paths) == 1 and paths[0].endswith(".trig"):
        return paths[0], None
    exported = run("export", *inputs_of(arguments), "--output", "exported.trig")
    return "exported.trig", exported if exported.returncode else None


def dataset_of(path):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # rdflib's, about its own code
        return rdflib.Dataset().parse(path, format="trig")


def in_dataset(run, arguments, request):
    path, failure = as_trig(run, arguments)
    if failure:
        return failure
    dataset, load = dataset_of(path), TemporalKB.load
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TemporalKB, "load", lambda **options: load(**options | {"data": dataset}))
        return run(*without_data(arguments))


def on_server(name, *options):
    def ask(run, arguments, request):
        server = servers.shared(name, request)
        path, failure = as_trig(run, arguments)
        if failure:
            return failure
        server.hold(quads := servers.quads_in(path))
        has_default = any(str(quad.graph_name) == "DEFAULT" for quad in quads)
        chosen = ["--default-graph", "NONE"] if options and not has_default else options
        return run(*without_data(arguments), "--endpoint", server.url, *chosen)

    return ask


def on_cluster(run, arguments, request):
    return run(*arguments, "--cluster", clusters.threads().scheduler.address)


SETTINGS = {
    "memory": in_memory,
    "store": on_disk,
    "dataset": in_dataset,
    "cluster": on_cluster,
    "oxigraph": on_server("oxigraph"),
    "virtuoso": on_server("virtuoso", "--default-graph", servers.DEFAULT_GRAPH),
}
