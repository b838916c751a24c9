"""The package's shape, and what earlier releases stored."""

import ast
import json
import pickle
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

import bgls_astropy
from bgls_astropy.search.shapes import SHAPES

#: Lowest first, as on the contributing page.
LAYERS = [
    "legacy", "utils", "engines", "model", "backends", "inputs", "simulate",
    "periodogram", "search", "plotting", "results", "io", "interface", "core",
    "multiband", "catalog", "__init__", "cli", "__main__",
]  # fmt: skip
PACKAGE = Path(bgls_astropy.__file__).parent
RELEASED = Path(__file__).parent / "released"


def imported_names(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_layers(path):
    for top, layer, *_ in (f"{name}.".split(".") for name in imported_names(path)):
        if top == "bgls_astropy":
            yield layer if layer in LAYERS else "__init__"


def reachable(paths):
    """The package's files that some files import, however indirectly."""
    found, pending = set(paths), list(paths)
    while pending:
        for name in imported_names(pending.pop()):
            top, *parts = name.split(".")
            places = [PACKAGE.joinpath(*parts[: k + 1]) for k in range(len(parts))]
            files = {
                f for p in places for f in (p.with_suffix(".py"), p / "__init__.py")
            }
            new = {f for f in files - found if top == "bgls_astropy" and f.is_file()}
            found |= new
            pending += new
    return found


def test_the_report_cannot_reach_the_fitter():
    (fitter,), search = PACKAGE.rglob("fitter.py"), PACKAGE / "search"
    assert fitter in reachable([search / "loop.py"])
    assert fitter not in reachable([*(search / "report").glob("*.py")])


def test_layers_import_only_downward():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), layer)
        for path in PACKAGE.rglob("*.py")
        for layer in imported_layers(path)
    }
    assert ("core", "inputs") in edges
    assert not {edge for edge in edges if LAYERS.index(edge[0]) < LAYERS.index(edge[1])}


def module_of(name):
    """The file that a dotted name of the package's is in."""
    place = PACKAGE.parent.joinpath(*name.split("."))
    for each in (place, place.parent):
        for file in (each.with_suffix(".py"), each / "__init__.py"):
            if file.is_file():
                return file
    return None


def test_no_import_makes_a_cycle():
    graph = {
        path: {module_of(name) for name in imported_names(path)} - {path}
        for path in PACKAGE.rglob("*.py")
    }
    assert PACKAGE / "search/moves.py" in graph[PACKAGE / "search/loop.py"]
    TopologicalSorter(graph).prepare()


def test_few_folders_each_say_what_they_hold_and_have_their_tests():
    folders = [path.parent for path in PACKAGE.glob("*/__init__.py")]
    assert 0 < len(folders) <= 15
    tested = {path.parent.name for path in RELEASED.parent.glob("*/test_*.py")}
    assert tested == {folder.name for folder in folders} - {"utils"} | {"released"}
    for path in PACKAGE.glob("*/**/__init__.py"):
        assert "\n\n" in ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))


def names_in(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    return {getattr(n, "id", None) or getattr(n, "attr", None) for n in nodes} | {
        alias.name for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names
    }


def test_each_part_of_the_search_keeps_to_its_job():
    search, in_shapes = PACKAGE / "search", {*(PACKAGE / "search/shapes").glob("*.py")}
    assert {f for f in reachable(in_shapes) if search in f.parents} == in_shapes | {
        search / "__init__.py"
    }
    shapes = {shape.__name__ for shape in SHAPES.values()}
    for name in (
        "loop",
        "moves",
        "odds",
        "conditional_search",
        "conditional_fits",
        "joint_fits",
    ):
        assert not names_in(PACKAGE / "search" / f"{name}.py") & shapes
    for path in (PACKAGE / "search" / "proposals").glob("*.py"):
        assert not names_in(path) & {"log_evidence", "log_odds", "log_bayes_factor"}


@pytest.mark.parametrize("index", range(3))
def test_pickles_of_version_1_give_their_numbers(index):
    ls = pickle.loads((RELEASED / "version1.pickle").read_bytes())[index]
    expected = json.loads((RELEASED / "version1.json").read_text())[index]
    frequency = np.array([0.01, 0.0813, 0.4]) / (u.day if index == 1 else 1)
    assert (ls.red_noise, ls.bands) == (None, None)
    for copy in (ls, pickle.loads(pickle.dumps(ls))):
        assert_allclose(copy.power(frequency), expected, rtol=1e-5)


def test_tables_of_version_1_open_and_keep_their_place_in_todays():
    old = QTable.read(RELEASED / "version1.ecsv")
    ls = pickle.loads((RELEASED / "version1.pickle").read_bytes())[1]
    limits = {
        name: old.meta[name] for name in ("minimum_frequency", "maximum_frequency")
    }
    new = ls.peaks(len(old), **limits)
    assert new.colnames[: len(old.colnames)] == old.colnames
    for name in ("period", "period_error", "amplitude", "phase", "power"):
        assert u.allclose(new[name], old[name], rtol=1e-3)
