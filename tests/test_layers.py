"""Imports point one way, and other libraries' internals stay in one place."""

import ast
import pkgutil
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import sktdtw

ROOT = Path(sktdtw.__file__).parent
CORE = [
    "compiler",
    "options",
    "heap",
    "dtw",
    "branch_and_bound",
    "motions",
    "solvers",
    "series",
    "paper",
    "sieve",
    "neighbors",
    "averages",
    "spotting",
    "classifier",
]
# From the bottom up. "" is the public modules.
LAYERS = [
    *(f"_algorithms.{name}" for name in CORE),
    *("_algorithms", "_input", "_execution", "", "preprocessing", "plotting"),
]
HOMES = {
    "joblib": "sktdtw._execution.runner",
    "cloudpickle": "sktdtw._execution.dask_cluster",
    "distributed": "sktdtw._execution.dask_cluster",
    "llvmlite": "sktdtw._algorithms.compiler",
    "numba.core": "sktdtw._algorithms.compiler",
    "numba.extending": "sktdtw._algorithms.compiler",
    "numba": "sktdtw._algorithms",
    "matplotlib": "sktdtw.plotting",
}


def imports():
    """(module, a full name that it imports), for the whole package."""
    for file in ROOT.rglob("*.py"):
        module = ".".join(file.relative_to(ROOT.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = "." * node.level + (node.module or "")
                base = resolve_name(base, module.rpartition(".")[0])
                yield from ((module, f"{base}.{alias.name}") for alias in node.names)


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def height(name):
    homes = (k for k, layer in enumerate(LAYERS) if within(name, f"sktdtw.{layer}"))
    return next(homes, LAYERS.index(""))


def test_imports_point_down():
    own = [(module, name) for module, name in imports() if within(name, "sktdtw")]
    assert len(own) > 100
    assert [(module, name) for module, name in own if height(name) > height(module)] == []


def test_libraries_stay_in_their_place():
    for module, name in imports():
        for library, home in HOMES.items():
            assert within(module, home) or not within(name, library), (module, name)
        if within(name, "sklearn"):
            assert "._" not in name, (module, name)
            assert not within(module, "sktdtw._algorithms"), (module, name)


def test_every_part_of_the_core_has_a_layer():
    # One that is not listed would count as the top of the core, and could import all of it.
    parts = {module.name for module in pkgutil.iter_modules([str(ROOT / "_algorithms")])}
    assert parts == set(CORE)


def test_input_takes_only_the_options_from_the_core():
    taken = [
        name
        for module, name in imports()
        if within(module, "sktdtw._input") and within(name, "sktdtw._algorithms")
    ]
    assert taken
    assert [name for name in taken if not within(name, "sktdtw._algorithms.options")] == []


def test_no_modules_import_each_other_in_a_circle():
    """Also those that do so inside a function, or only for their types."""
    needs = {module.removesuffix(".__init__"): set() for module, _ in imports()}
    for module, name in imports():
        source = name if name in needs else name.rpartition(".")[0]
        needs[module.removesuffix(".__init__")].add(source)
    assert "sktdtw._algorithms.dtw.pair" in needs["sktdtw._algorithms.dtw.motion"]
    TopologicalSorter(needs).prepare()  # its error names the circle
