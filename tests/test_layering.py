"""The layout: imports point one way, folders stay small, and objects keep to their own."""

import ast
import collections
import graphlib

import pytest

from support import LAYERS, ROOT, SOURCES

MAY_REACH_DOWN = ("uavmec_gym.__main__", "uavmec_gym._cli")
NAMED_TUPLES_OWN = {"_asdict", "_fields", "_make", "_replace"}


def module_of(path):
    parts = [p for p in path.relative_to(ROOT).with_suffix("").parts if p != "__init__"]
    return ".".join(parts if parts[0] == "uavmec_gym" else ["uavmec_gym", *parts])


TREES = {module_of(path): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}


def imports(module):
    """Yield what a module imports anywhere: in functions, and for type checking, too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in TREES else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def layer_of(module):
    first, second, *_ = [*module.split("."), ""]
    assert first not in LAYERS[1:], f"import {module} by its full name"
    return LAYERS.index(second) if first == "uavmec_gym" and second in LAYERS else 0


def test_imports_point_up():
    for module in TREES.keys() - {"uavmec_gym"}:
        if not module.startswith(MAY_REACH_DOWN):
            for imported in imports(module):
                assert layer_of(imported) <= layer_of(module), module
                assert not imported.startswith(MAY_REACH_DOWN), module


def test_no_imports_form_a_cycle():
    # The top package imports nothing of ours but its errors; its other names load on first use.
    graph = {module: set(imports(module)) for module in TREES.keys() - {"uavmec_gym"}}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))


def test_few_objects_reach_into_others():
    reaches = [
        f"{module}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not (node.attr.endswith("__") or node.attr in NAMED_TUPLES_OWN)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert len(reaches) < 15, "\n".join(reaches)


def test_folders_stay_small():
    counts = collections.Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    crowded = {folder.name for folder, count in counts.items() if count > 14}
    assert crowded <= {"_core"}


def test_every_module_is_private():
    rooms = (path.relative_to(ROOT).parts[1:3] for path in SOURCES)
    assert all(parts[parts[0] == "extensions"].startswith("_") for parts in rooms)


def test_every_package_is_installed():
    listed = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    for path in SOURCES:
        assert f'"{module_of(path.with_name("__init__.py"))}",' in listed
