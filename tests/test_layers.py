"""Each layer of the package imports only from those below it."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import bgls_astropy

#: Lowest first, as on the contributing page.
LAYERS = [
    "legacy", "utils", "engines", "model", "backends", "inputs", "simulate",
    "periodogram", "search", "prewhitening", "plotting", "results", "readers",
    "range_search", "core", "multiband", "catalog", "__init__", "cli", "__main__",
]  # fmt: skip
PACKAGE = Path(bgls_astropy.__file__).parent


def imported_files(path):
    """The package's files that one imports as it is loaded."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            folder = PACKAGE.parent.joinpath(*module.split("."))
            for alias in node.names:
                places = [folder / alias.name, folder]
                files = [
                    file
                    for place in places
                    for file in (place.with_suffix(".py"), place / "__init__.py")
                ]
                yield next(filter(Path.is_file, files))


def layer_of(path):
    return LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))


def test_layers_import_only_downward_and_without_cycles():
    graph = {path: {*imported_files(path)} - {path} for path in PACKAGE.rglob("*.py")}
    edges = [(path, other) for path in graph for other in graph[path]]
    assert len(edges) > len(graph)
    assert not [edge for edge in edges if layer_of(edge[0]) < layer_of(edge[1])]
    TopologicalSorter(graph).prepare()
