import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from sktdtw import dtw_distance, tdtw_alignment, tdtw_distance
from sktdtw.plotting import plot_landscape
from tests.common import walks
from tests.plotting.helpers import OPTIONS, drawn, legend


def test_landscape_on_the_line_is_plain_dtw(ax):
    a, b = walks(2, dims=1)
    plot_landscape(a, b, resolution=9, ax=ax, **OPTIONS)
    graph, optimum, _ = (line.get_xydata() for line in ax.lines)
    assert graph[:, 1].tolist() == [dtw_distance(a, b + t, window=1) for t in graph[:, 0]]
    alignment = tdtw_alignment(a, b, **OPTIONS)
    assert optimum.tolist() == [[*alignment.translation, alignment.distance]]
    assert len(graph) == 9


def test_landscape_in_the_plane_has_contours_of_plain_dtw(ax):
    a, b = walks(2)
    b = b * (3, 1) + (40, -7)
    assert plot_landscape(a, b, ax=ax, **OPTIONS) is ax
    contours = ax.collections[1]
    points = [
        (level, point)
        for level, path in zip(contours.levels, contours.get_paths(), strict=True)
        for point in path.vertices[::10]
    ]
    assert len(points) > 10
    for level, point in points:
        assert dtw_distance(a, b + point, p=1, window=1) == pytest.approx(level, rel=0.01)
    optimum, centring = (marks[0] for marks in drawn(ax).values())
    assert_array_equal(optimum, tdtw_alignment(a, b, **OPTIONS).translation)
    assert_allclose(centring, a.mean(axis=0) - b.mean(axis=0))
    assert ax.viewLim.fully_contains(*optimum)
    assert ax.viewLim.fully_contains(*centring)


@pytest.mark.parametrize("options", [{"normalize": True}, {"match": "part"}, {"match": "prefix"}])
def test_the_graph_has_the_paths_and_the_unit_of_the_optimum(ax, options):
    (a,), (b,) = walks(1, 6, 6, 1), walks(1, 20, 20, 1, seed=1)
    plot_landscape(a, b, resolution=9, eps=0, ax=ax, **options)
    graph, optimum, centring = (line.get_xydata() for line in ax.lines)
    plain = [tdtw_distance(a, b + t, max_shift=0, **options) for t in graph[:, 0]]
    assert graph[:, 1].tolist() == plain
    alignment = tdtw_alignment(a, b, eps=0, **options)
    assert optimum.tolist() == [[*alignment.translation, alignment.distance]]
    assert centring[0, 0] == pytest.approx(a.mean() - b[alignment.start : alignment.stop].mean())
    assert ax.get_ylabel() == ("DTW per point" if "normalize" in options else "DTW")


def test_a_method_of_the_paper_finds_the_optimum(ax):
    plot_landscape([0, 0, 0, 8], [50, 58, 58, 58], method="exact_l1", resolution=3, ax=ax)
    assert legend(ax) == ["optimum: 0", "means agree: 16"]


def test_only_allowed_translations_are_drawn(ax):
    plot_landscape([0, 4], [9, 13], max_shift=1, eps=0, resolution=5, ax=ax)
    assert ax.lines[0].get_xydata()[[0, -1]].tolist() == [[-1, 16], [1, 20]]
    assert legend(ax) == ["optimum: 16", "means closest: 16", "max_shift"]
    assert [line.get_xdata()[0] for line in ax.lines[3:]] == [-1, 1]


def test_a_limit_that_is_far_away_changes_nothing(ax):
    a, b = walks(2, dims=1)
    free = plot_landscape(a, b, eps=0, resolution=5, ax=Figure().subplots())
    plot_landscape(a, b, eps=0, resolution=5, max_shift=1e6, ax=ax)
    assert_allclose(ax.lines[0].get_xydata(), free.lines[0].get_xydata())
    assert legend(ax) == legend(free)


@pytest.mark.parametrize(("dims", "name"), [(2, "y"), (3, "coordinate 1")])
def test_one_moving_coordinate_gives_a_graph(ax, dims, name):
    a, b = walks(2, dims=dims)
    plot_landscape(a, b, max_shift=[0, np.inf, 0][:dims], resolution=5, ax=ax)
    t, costs = ax.lines[0].get_data()
    assert costs.tolist() == [dtw_distance(a, b + (0, y, 0)[:dims]) for y in t]
    assert ax.get_xlabel() == f"translation of b along {name}"


def test_two_moving_coordinates_give_contours_within_their_limits(ax):
    a, b = walks(2, dims=3)
    plot_landscape(a, b, max_shift=[np.inf, 0, 0.5], resolution=30, ax=ax)
    contours = ax.collections[1]
    points = [
        (level, point)
        for level, path in zip(contours.levels, contours.get_paths(), strict=True)
        for point in path.vertices[::5]
    ]
    assert len(points) > 10
    for level, (x, z) in points:
        assert abs(z) <= 0.5 + 1e-12
        assert dtw_distance(a, b + np.array([x, 0, z])) == pytest.approx(level, rel=0.01)
    assert ax.get_ylabel() == "translation of b along coordinate 2"
    assert ax.get_ylim() == pytest.approx((-0.55, 0.55))


@pytest.mark.parametrize(
    ("dims", "options", "message"),
    [
        (3, {}, "1 or 2 coordinates; these have 3"),
        (4, {"max_shift": [1, 1, 1, 0]}, "these have 3 that move"),
        (2, {"max_shift": 0}, "holds every coordinate still"),
        (2, {"max_shift": [1, 1, 1]}, "max_shift has 3 values"),
        (2, {"resolution": 1}, "resolution must be an integer >= 2"),
        (2, {"resolution": 10**5}, "Lower resolution"),
    ],
)
def test_bad_arguments(dims, options, message):
    with pytest.raises(ValueError, match=message):
        plot_landscape(*walks(2, dims=dims), **options)
