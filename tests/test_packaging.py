"""The built package works away from the checkout. pip fetches the build backend."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CLASSIFY = """
import sktdtw

strokes = [[(0, 0), (1, 0)], [(0, 0), (0, 1), (0, 2)]]
model = sktdtw.KNeighborsTDTWClassifier().fit(strokes, ["east", "north"])
print(sktdtw.__file__, model.predict([[(50, 50), (50, 52)]])[0], sep="\\n")
"""


def _pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments, "--no-deps"], check=True)


def _wheel(folder):
    source = folder / "source"
    shutil.copytree(
        ROOT / "sktdtw", source / "sktdtw", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    _pip("wheel", source, "--wheel-dir", folder)
    return next(folder.glob("*.whl"))


def _git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [_wheel, _git_url])
def test_an_installed_copy_classifies(source, tmp_path):
    site = tmp_path / "site"
    _pip("install", source(tmp_path), "--target", site)
    assert (site / "sktdtw" / "py.typed").exists()
    environment = {**os.environ, "PYTHONPATH": str(site)}
    output = subprocess.check_output(
        [sys.executable, "-c", CLASSIFY], cwd=tmp_path, env=environment, text=True
    )
    assert output.splitlines() == [str(site / "sktdtw" / "__init__.py"), "north"]
