"""The built package works away from the checkout. pip fetches the build backend."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from sktdtw._algorithms.compiler.cache import folders
from tests.common import run_python

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
REQUIREMENTS = [Requirement(line) for line in PROJECT["project"]["dependencies"]]
FOLDERS = "benchmarks", "docs", "examples", "sktdtw", "tests"
FILES = "LICENSE", "MANIFEST.in", "Makefile", "README.md", "pyproject.toml"
CLASSIFY = """
import sktdtw

strokes = [[(0, 0), (1, 0)], [(0, 0), (0, 1), (0, 2)]]
model = sktdtw.KNeighborsTDTWClassifier().fit(strokes, ["east", "north"])
print(sktdtw.__file__, model.predict([[(50, 50), (50, 52)]])[0], sep="\\n")
"""


def pip(*arguments, **environment):
    command = [sys.executable, "-m", "pip", "--quiet", *arguments, "--no-deps"]
    subprocess.run(command, env={**os.environ, **environment}, check=True)


def install(site, *requirements):
    pip("install", *requirements, "--target", site, "--no-compile")


def listing(root):
    files = (
        file for folder in FOLDERS for file in (root / folder).rglob("[!.]*") if file.is_file()
    )
    return {file.relative_to(root) for file in files if "__pycache__" not in file.parts}


def build(folder):
    """Make the sdist and unpack it, make a wheel from that, and return both."""
    source, backend = folder / "source", folder / "backend"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, source)
    install(backend, *PROJECT["build-system"]["requires"])
    run_python(
        """
        import tarfile
        from setuptools.build_meta import build_sdist

        with tarfile.open(build_sdist(".")) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall("..")
        """,
        cwd=source,
        PYTHONPATH=str(backend),
    )
    sdist = next(folder.glob("sktdtw-*"))
    pip("wheel", sdist, "--no-build-isolation", "--wheel-dir", folder, PYTHONPATH=str(backend))
    return sdist, next(folder.glob("*.whl"))


@pytest.fixture
def classify(tmp_path):
    """Classify with another copy of the package. If its code is this one's, it need not compile."""
    exec(CLASSIFY, {})
    if compiled := folders()[1]:
        shutil.copytree(compiled, tmp_path / "cache" / compiled.parent.name / compiled.name)

    def run(site):
        cache = str(tmp_path / "cache")
        printed = run_python(CLASSIFY, cwd=tmp_path, PYTHONPATH=str(site), NUMBA_CACHE_DIR=cache)
        assert printed.splitlines() == [str(site / "sktdtw" / "__init__.py"), "north"]

    return run


def test_the_sdist_holds_its_tests_and_makes_a_wheel_that_classifies(classify, tmp_path):
    sdist, wheel = build(tmp_path)
    assert listing(sdist) == listing(ROOT)
    collect = "import pytest, sys; sys.exit(pytest.main(['--collect-only', '-q']))"
    assert "tests/test_docs.py::" in run_python(collect, cwd=sdist, PYTHONPATH=None)

    install(site := tmp_path / "site", wheel)
    assert listing(site) == {file for file in listing(ROOT) if file.parts[0] == "sktdtw"}
    classify(site)
    classify(wheel)  # as a zip, which is how Dask and Spark send a package to their workers


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_a_copy_installed_from_git_classifies(classify, tmp_path):
    install(site := tmp_path / "site", f"git+{ROOT.as_uri()}")
    assert (site / "sktdtw" / "py.typed").exists()
    classify(site)


def test_what_the_package_imports_at_once_is_declared():
    """An optional library is imported inside the function that needs it."""
    modules = set()
    for file in (ROOT / "sktdtw").rglob("*.py"):
        for node in ast.parse(file.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    provider = packages_distributions()
    needed = {provider[name][0] for name in modules - {"sktdtw", *sys.stdlib_module_names}}
    assert needed == {requirement.name for requirement in REQUIREMENTS}


@pytest.mark.parametrize(
    ("system", "machine", "is_held_back"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_numba_is_held_back_only_where_it_has_no_newer_wheels(system, machine, is_held_back):
    computer = {"sys_platform": system, "platform_machine": machine}
    ranges = [
        each.specifier
        for each in REQUIREMENTS
        if each.name == "numba" and (each.marker is None or each.marker.evaluate(computer))
    ]
    versions = ["0.60.0", "0.62.1", "0.63.0", "9.0"]
    allowed = [version for version in versions if all(version in each for each in ranges)]
    assert allowed == (versions[:2] if is_held_back else versions)
