from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

from sktdtw import Alignment, tdtw_find
from sktdtw.plotting import plot_matches
from tests.common import walks
from tests.plotting.helpers import drawn, legend, pieces, render


def copy_at(start, length, dims):
    """The match of a query that is series[start : start + length] + 3."""
    return Alignment(0.0, 0.0, np.full(dims, 3.0), np.c_[:length, start : start + length], True)


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_the_query_lies_over_each_match(ax, dims):
    (query,), (series,) = walks(1, 8, 8, dims), walks(1, 90, 90, dims, seed=1)
    matches = tdtw_find(query, series, n_matches=3)
    assert plot_matches(query, series, matches, ax=ax) is ax
    lines, page = drawn(ax), series[:, :2] if dims > 1 else np.c_[:90, series]
    assert_array_equal(lines["series"], page)
    shown = zip(matches, pieces(lines["matches"]), pieces(lines["query"]), strict=True)
    for k, (match, stretch, copy) in enumerate(shown):
        assert_array_equal(stretch, page[match.start : match.stop])
        laid = query - match.translation
        assert_array_equal(copy, laid[:, :2] if dims > 1 else np.c_[match.path[:, 1], laid])
        assert (ax.texts[k].get_text(), *ax.texts[k].xy) == (f"#{k}", *stretch[0])
    distances = [match.distance for match in matches]
    assert ax.get_title() == f"3 matches, distance {min(distances):.4g} to {max(distances):.4g}"


def test_on_the_line_each_match_is_shaded_and_the_view_fits_the_series(ax):
    series = 100 + np.sin(np.arange(50))
    plot_matches(series[10:15] + 3, series, copy_at(10, 5, 1), ax=ax)
    (band,) = ax.collections[0].get_paths()
    assert band.get_extents().intervalx.tolist() == [9.5, 14.5]
    bottom, top = ax.get_ylim()
    assert bottom == pytest.approx(99, abs=0.2)
    assert 101 < top < 102.5  # with room for the legend
    assert ax.get_title() == "1 match, distance 0"


@pytest.mark.parametrize("dims", [1, 2])
def test_with_no_match_the_series_is_drawn_alone(ax, dims):
    render(plot_matches(*walks(2, dims=dims), [], ax=ax))
    assert (ax.get_title(), legend(ax)) == ("No match", ["series"])


@pytest.mark.parametrize("dims", [1, 2])
def test_millions_of_points_are_thinned_but_for_spikes_and_matches(ax, dims):
    series = np.random.default_rng(0).uniform(size=(2_000_003, dims))
    spikes = [1, 777_777, 1_500_001, 2_000_001]
    series[spikes, -1] = 9, -8, 7, -6
    query = series[5000:5050] + 3
    render(plot_matches(query, series, [copy_at(5000, 50, dims)], ax=ax))
    shown = drawn(ax)["series"]
    assert len(shown) < 25_000
    assert np.isin(series[[0, *spikes, *range(4950, 5100), -1], -1], shown[:, 1]).all()
    if dims == 1:
        assert_array_equal(shown[:, 1], series[shown[:, 0].astype(int), 0])


def test_a_long_line_is_drawn_in_parts_that_meet(ax):
    plot_matches([0, 1], np.arange(60_000), [], ax=ax)
    assert [(*line.get_xdata()[[0, -1]],) for line in ax.lines] == [
        (0, 24_999),
        (24_999, 49_999),
        (49_999, 59_999),
    ]
    assert legend(ax) == ["series"]


def test_many_matches_are_all_drawn_and_ten_are_numbered(ax):
    matches = (copy_at(start, 2, 1) for start in range(0, 4000, 2))
    plot_matches([3, 4], [0, 1] * 2000, matches, ax=ax)
    assert (len(pieces(drawn(ax)["query"])), len(ax.texts), len(ax.lines)) == (2000, 10, 4)


@pytest.mark.parametrize(
    ("query", "series", "matches", "error", "message"),
    [
        ([0, 1], np.arange(9), [(2, 4)], TypeError, "got tuple at position 0"),
        ([0, 1], np.arange(9), None, TypeError, "list of Alignment"),
        ([0, 1, 2], np.arange(9), [copy_at(2, 2, 1)], ValueError, r"query has shape \(3, 1\)"),
        ([0, 1], np.arange(3), [copy_at(2, 2, 1)], ValueError, r"Match 0 .* series\[2:4\]"),
        ([0, 1], np.arange(9), [copy_at(2, 2, 2)], ValueError, r"of shape \(2, 2\)"),
    ],
)
def test_matches_of_other_curves_are_refused(query, series, matches, error, message):
    with pytest.raises(error, match=message):
        plot_matches(query, series, matches)


@pytest.mark.parametrize("length", [50, 200_000])
def test_a_gap_breaks_the_line_and_hides_no_spike_beside_it(ax, length):
    series = np.zeros(length)
    series[10:13] = 0, 5, 0
    series[-9:-6] = 9, np.nan, -9
    matches = tdtw_find([0, 5, 0], series[:20])
    plot_matches([0, 5, 0], series, matches, ax=ax)
    render(ax)
    heights = drawn(ax)["series"][:, 1]
    assert (np.nanmin(heights), np.nanmax(heights), np.isnan(heights).sum()) == (-9, 9, 1)
    assert ax.get_ylim()[1] > 9


def test_a_series_that_is_all_gaps_is_an_empty_picture(ax):
    render(plot_matches([0, 5, 0], [np.nan] * 9, [], ax=ax))
    assert ax.get_title() == "No match"


def test_labels_with_a_scale_do_not_collide_on_matches_that_follow_each_other():
    bump = np.sin(np.linspace(0, np.pi, 12))
    series = np.concatenate([size * bump for size in np.linspace(0.7, 1.3, 30)])
    matches = [
        Alignment(0.0, 0.0, np.zeros(1), np.c_[:12, start : start + 12], True, scale=1.234)
        for start in range(0, 120, 12)
    ]
    ax = plot_matches(bump, series, matches, ax=Figure(figsize=(9, 3)).subplots())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 10
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))
