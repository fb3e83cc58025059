import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import tdtw_alignment
from sktdtw.plotting import plot_alignment
from tests.common import seg, walks
from tests.plotting.helpers import OPTIONS, drawn, drawn_in_space, legend, pieces, render, space


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_alignment_shows_both_curves_and_every_match(ax, dims):
    a, b = walks(2, dims=dims)
    assert plot_alignment(a, b, labels=["one", "two"], ax=ax, **OPTIONS) is ax
    alignment, lines = tdtw_alignment(a, b, **OPTIONS), drawn(ax)
    for name, curve in ("one", a), ("two", b + alignment.translation):
        assert_array_equal(lines[name], curve[:, :2] if dims > 1 else np.c_[: len(curve), curve])
    links = lines["matching"].reshape(-1, 3, 2)
    assert_array_equal(links[:, 0], lines["one"][alignment.path[:, 0]])
    assert_array_equal(links[:, 1], lines["two"][alignment.path[:, 1]])
    assert ax.get_title().endswith(f"{alignment.distance:.4g}")
    assert [text.get_text() for text in ax.texts] == ["first 2 of 3 coordinates"] * (dims == 3)


def test_large_distances_are_written_out(ax):
    assert plot_alignment([0, 1], [0, 12346], ax=ax).get_title().endswith(": 12,345")


@pytest.mark.parametrize(
    ("point", "stated"),
    [
        ([2.5], "-2.5"),
        ([0, 12345], "(0, -12345)"),
        ([1, 2, -3], "(-1, -2, 3)"),
        ([1, 2, 3, 4], "(-1, -2, -3, ...)"),
    ],
)
def test_the_translation_is_stated(ax, point, stated):
    plot_alignment([np.zeros(len(point))] * 5, [point] * 6, ax=ax).legend()
    assert legend(ax) == ["a", "b, translated", "matching", f"translation {stated}"]


def test_the_limit_and_the_unit_are_followed(ax):
    plot_alignment([0, 0], [5, 5, 5], max_shift=2, normalize=True, eps=0, ax=ax)
    assert ax.get_title() == "DTW under translation: 3 per point"
    assert drawn(ax)["b, translated"][:, 1].tolist() == [3, 3, 3]


@pytest.mark.parametrize("dims", [1, 2])
@pytest.mark.parametrize(
    ("match", "start", "shown"), [("part", 30, (20, 50)), ("prefix", 0, (0, 20))]
)
def test_a_partial_match_is_drawn_with_its_surroundings(ax, dims, match, start, shown):
    (b,) = walks(1, 80, 80, dims)
    a = b[start : start + 10] + 7
    lines = drawn(plot_alignment(a, b, match=match, ax=ax))
    moved = b + 7 if dims > 1 else np.c_[:80, b + 7]
    assert_allclose(lines["a"], moved[start : start + 10])
    assert_allclose(lines["b, translated"], moved[start : start + 10])
    assert_allclose(lines["unmatched"], moved[slice(*shown)])
    assert_allclose(pieces(lines["matching"]), np.stack([lines["a"]] * 2, axis=1))
    assert ax.get_title().endswith(f"\non b[{start}:{start + 10}]")


@pytest.mark.parametrize("dims", [1, 2, 3, 4])
def test_3d_axes_show_three_coordinates(dims):
    a, b = walks(2, dims=dims)
    ax = plot_alignment(a, b, ax=space(), **OPTIONS)
    render(ax)
    lines = drawn_in_space(ax)
    alignment = tdtw_alignment(a, b, **OPTIONS)
    for name, curve in ("a", a), ("b, translated", b + alignment.translation):
        flat = curve if dims > 1 else np.c_[: len(curve), curve]
        assert_array_equal(lines[name], np.c_[flat, np.zeros(len(curve))][:, :3])
    i, j = alignment.path.T
    assert_array_equal(
        pieces(lines["matching"]), np.stack([lines["a"][i], lines["b, translated"][j]], axis=1)
    )
    assert [text.get_text() for text in ax.texts] == ["first 3 of 4 coordinates"] * (dims == 4)


def test_bad_arguments():
    with pytest.raises(ValueError, match="labels must be two names"):
        plot_alignment(seg(1), seg(2), labels="ab")
    with pytest.raises(ValueError, match="too few to hold a match"):
        plot_alignment(np.arange(9), [0, 1], match="part")
