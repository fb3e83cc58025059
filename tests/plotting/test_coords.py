"""`coords` chooses what is drawn, and leaves the match alone."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import KMeansTDTW, tdtw_alignment
from sktdtw.plotting import plot_alignment, plot_clusters, plot_matches
from tests.common import walks
from tests.plotting.helpers import (
    best_match,
    drawn,
    drawn_in_space,
    nearest_of_one,
    one_cluster,
    render,
    space,
)

A, B = walks(2, 8, 8, dims=3)
# Each plot, and the name of its line for the first curve.
PLOTS = {plot_alignment: "a", nearest_of_one: "query", best_match: "query", one_cluster: "centre"}
each_plot = pytest.mark.parametrize("plot", PLOTS)


@each_plot
@pytest.mark.parametrize(
    ("coords", "shown", "note"),
    [
        ((2, 0), A[:, [2, 0]], "coordinates 2, 0 (of 3)"),
        (np.array([1, -1]), A[:, 1:], "coordinates 1, 2 (of 3)"),
        (2, np.c_[:8, A[:, 2]], "coordinate 2 (of 3)"),
    ],
)
def test_the_chosen_coordinates_are_drawn(ax, plot, coords, shown, note):
    render(plot(A, A, coords=coords, ax=ax))
    assert_allclose(drawn(ax)[PLOTS[plot]][:8], shown, atol=1e-9)
    assert ax.texts[-1].get_text() == note


@each_plot
def test_columns_of_frames_are_chosen_by_name(ax, plot):
    frame = pd.DataFrame(A, columns=["x", "y", "$z_$"])
    render(plot(frame, frame, coords=["$z_$", "x"], ax=ax))
    assert_allclose(drawn(ax)[PLOTS[plot]][:8], A[:, [2, 0]], atol=1e-9)
    assert ax.texts[-1].get_text() == "coordinates $z_$, x (of 3)"


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("plot", [plot_alignment, nearest_of_one, one_cluster])
@pytest.mark.parametrize("new_axes", [space, lambda: None], ids=["given", "new"])
def test_three_coordinates_are_drawn_in_space(plot, new_axes):
    ax = plot(A, A, coords=(2, 0, 1), ax=new_axes())
    render(ax)
    assert_allclose(drawn_in_space(ax)[PLOTS[plot]], A[:, [2, 0, 1]], atol=1e-9)


def test_the_match_uses_the_coordinates_that_are_not_drawn(ax):
    plot_alignment(A, B, coords=(0, 2), ax=ax)
    alignment = tdtw_alignment(A, B)
    assert_array_equal(drawn(ax)["b, translated"], (B + alignment.translation)[:, [0, 2]])
    assert ax.get_title().endswith(f"{alignment.distance:.4g}")


def test_one_coordinate_of_a_member_stands_at_the_indices_that_it_matches(ax):
    plot_clusters(KMeansTDTW(1).fit([A]), [A[[0, *range(8)]] + 5], coords=[1], axes=[ax])
    indices = [0, *range(8)]
    assert_allclose(ax.lines[0].get_xydata(), np.c_[indices, A[indices, 1]], atol=1e-9)


def test_thinning_keeps_the_spikes_of_the_chosen_coordinate(ax):
    series = np.zeros((200_000, 3))
    series[77_777, 2] = 9
    plot_matches(A, series, [], coords=2, ax=ax)
    assert [77_777, 9] in drawn(ax)["series"].tolist()


@pytest.mark.usefixtures("scratch")
@each_plot
def test_bad_coords_open_no_figure(plot):
    for coords, message in [
        ((0, 3), "from 0 to 2; got 3"),
        ((0, -4), "from 0 to 2; got -4"),
        ((0, 1.0), "got 1.0"),
        ((True, False), "got True"),
        (("x", "y"), "got 'x'"),
        ((2, -1), "different coordinates"),
        ((), "one, two or three"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot(A, B, coords=coords)
    with pytest.raises(ValueError, match="flat"):
        plot(A, B, coords=(0, 1, 2), ax=Figure().subplots())
    assert pyplot.get_fignums() == []
