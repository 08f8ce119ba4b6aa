"""Imports run downward, as docs/architecture.md draws them."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# From the bottom up. A module may import from its own entry, and from the lines above its own.
LAYERS = {
    "structcov_core": [
        "errors types limits phrases",
        "options display",
        "structures tables",
        "theory examples",
        "models",
        "estimation",
        "inference simulation summary",
        "result",
        "fitting",
        "export planning",
        "__init__",
        "cli",
    ],
    "components": [
        "__init__ hosting theme url_state",
        "widgets",
        "tradeoff plan",
        "influence simulate fit",
        "lesson figures",
        "shell",
        "launcher",
    ],
}


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_of(path): path for package in LAYERS for path in (ROOT / package).rglob("*.py")}


def imports(module):
    path, found = MODULES[module], set()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            assert node.level or not source.startswith("components"), "it is renamed when installed"
            names = (f"{source}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else source for name in names}
    return found


def entry(module):
    return [*module.split("."), "__init__"][1]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_downward(package):
    height = {name: level for level, line in enumerate(LAYERS[package]) for name in line.split()}
    own = [module for module in MODULES if module.split(".")[0] == package]
    assert {entry(module) for module in own} == height.keys()
    upward = [
        (module, imported)
        for module in own
        for imported in imports(module) & set(own)
        if entry(imported) != entry(module) and height[entry(imported)] >= height[entry(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {module: imports(module) & MODULES.keys() for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_core_knows_nothing_of_the_page():
    used = {
        name.split(".")[0]
        for module in MODULES
        if module.startswith("structcov_core")
        for name in imports(module)
    }
    assert not used & {"components", "dash", "flask", "plotly"}


def test_the_page_reaches_the_core_through_package_fronts():
    behind_a_front = [
        (module, name)
        for module in MODULES
        if module.startswith("components")
        for name in imports(module)
        if name.startswith("structcov_core.") and name.count(".") > 1
    ]
    assert behind_a_front == []


def test_tables_know_no_statistics():
    used = {
        entry(name)
        for module in MODULES
        if module.startswith("structcov_core.tables")
        for name in imports(module)
        if name.startswith("structcov_core")
    }
    assert used <= {"tables", "errors", "limits", "options", "phrases", "types"}
