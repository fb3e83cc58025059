"""Each example runs as a script, and reaches the result that it is there to show."""

import re
import runpy
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.image import imread

from tests import drawing
from tests.plotting.helpers import lines_under_legend

ROOT = Path(__file__).parents[1]
HIGH = r"(0\.9\d|1\.00)"
# What each prints, and whether it draws build/<name>.png.
EXAMPLES = {
    "clustering": (rf"finds 4 clusters.*Rand index: {HIGH}", True),
    "dask_cluster": ("bit for bit: True", False),
    "distance_features": (f"accuracy on generated strokes: {HIGH}", False),
    "gps_tracks": ("make 80 tracks.*20 span under 100 m.*The best is 4 clusters", True),
    "grid_search": (rf"CurveScaler\(\).*accuracy: {HIGH}", False),
}


@pytest.fixture
def run(scratch, monkeypatch, capsys):
    def run(script, *arguments):
        monkeypatch.syspath_prepend((ROOT / script).parent)
        monkeypatch.setattr(sys, "argv", [script, *arguments])
        runpy.run_path(str(ROOT / script), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_no_example_is_left_out():
    others = "demo", "draw", "heartbeats", "strokes"
    assert {file.stem for file in ROOT.glob("examples/*.py")} == {*EXAMPLES, *others}


# LogisticRegression of scikit-learn 1.6 passes an option that later SciPy deprecates.
@pytest.mark.filterwarnings("ignore:scipy.optimize. The `disp` and `iprint`:DeprecationWarning")
@pytest.mark.parametrize("name", EXAMPLES)
def test_example(run, name):
    expected, draws = EXAMPLES[name]
    printed = run(f"examples/{name}.py")
    assert re.search(expected, printed, re.DOTALL), printed
    if draws:
        assert imread(f"build/{name}.png").std() > 0


def test_gps_tracks_from_a_file(run):
    rows = [
        f"{vessel},{step},{vessel + step * east},{step * north}"
        for vessel, (east, north) in enumerate([(1, 0), (1, 0.1), (0, 1), (0.1, 1), (0, 0)])
        for step in (0, 0.01, 0.02)
    ]
    Path("fixes.csv").write_text("\n".join(["ship,t,x,y", *rows]))
    printed = run("examples/gps_tracks.py", "fixes.csv", "--columns", "ship", "t", "x", "y")
    assert re.search(
        "15 fixes make 5 tracks.\n1 span under.*best is 2 clusters", printed, re.DOTALL
    )


@pytest.fixture
def pad(scratch, monkeypatch):
    pad = drawing.open_pad()
    monkeypatch.setattr(pad.figure.canvas, "draw_idle", lambda: None)  # for speed
    pad.figure.canvas.draw()
    return pad


def test_strokes_are_drawn_named_and_labelled(pad):
    rng = np.random.default_rng(0)
    drawing.teach(pad, rng)
    assert pyplot.fignum_exists(pad.figure.number)  # although "square" has a q
    assert "check (2), square (2), wave (2)" in pad.ax.get_xlabel()
    for name in drawing.SHAPES:
        drawing.draw(pad, name, rng)
        assert re.match(rf"{name}: (9\d|100)% ", pad.ax.get_title())
    for odd in rng.uniform(0.2, 0.8, (30, 2)), [(0.5, 0.5)]:
        drawing.drag(pad, odd)
        assert pad.ax.get_title().startswith("none of these")
    drawing.press(pad, *["down"] * 9)
    assert "%" in pad.ax.get_title()


def test_the_drawing_window_bears_slips(pad):
    rng = np.random.default_rng(0)
    drawing.press(pad, "enter", "delete", "backspace", "up", "shift", None, "x", "enter")
    drawing.drag(pad, [(-0.1, 0.5), (0.5, 0.5)])  # it begins outside the frame
    drawing.press(pad, "enter")
    assert pad.names == []
    drawing.drag(pad, [(0.5, 0.5), (0.6, 0.5), (9, 9)])  # it ends outside
    drawing.press(pad, "backspace", *"$a^$", "enter", "enter")
    assert (pad.names, len(pad.examples[0])) == (["$a^$"], 2)
    pad.figure.canvas.draw()
    drawing.draw(pad, "wave", rng)
    assert pad.ax.get_title() == "Give examples of two or more names"
    drawing.press(pad, "delete")
    assert pad.names == pad.examples == []


def test_demo(run):
    printed = run("examples/demo.py")
    assert "360 hand movements, 330 of them distinct" in printed
    rows = re.findall(r"^(\S.*?) +(\d\.\d{3}) +(\d\.\d{3})$", printed, re.MULTILINE)
    recorded, paused = ({row[0]: float(row[k]) for row in rows} for k in (1, 2))
    assert len(recorded) == 10
    # Some signs differ only by their direction, which any rotation hides.
    assert recorded.pop("any shift and any rotation") < recorded["any shift"] - 0.1
    assert min(recorded.values()) > 0.75
    assert recorded["any shift with directions"] > recorded["any shift"]
    assert paused["any shift"] > max(paused["plain DTW"], paused["centred DTW"])
    # The last sentence names the best of each column.
    verdicts = re.findall(r"(\d+) right \((.*?);", printed)
    for scores, (right, chosen) in zip((recorded, paused), verdicts, strict=True):
        assert scores[chosen] == max(scores.values())
        assert 0.75 * 165 < int(right) <= 165
    assert imread("build/demo.png").std() > 0
    figure = pyplot.gcf()
    figure.draw_without_rendering()
    assert [lines_under_legend(ax) for ax in figure.axes] == [[], []]


@pytest.mark.skipif(not find_spec("sleepecg"), reason="needs the heartbeats extra")
def test_heartbeats(run):
    printed = run("examples/heartbeats.py")
    whole, live = printed.split("Live")
    marked, unshifted, shifted, differenced = map(int, re.findall(r"\d+", whole))
    _, n_events, _, n_hit, n_later = map(int, re.findall(r"\d+", live))
    assert 0.85 * max(n_events, n_later) < n_hit <= n_later
    assert unshifted < 0.65 * marked
    assert 0.75 * marked < min(shifted, differenced) <= marked
    assert imread("build/heartbeats.png").std() > 0
