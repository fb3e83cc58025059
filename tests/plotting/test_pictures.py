"""What holds for every picture."""

import inspect
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from sktdtw import NearestCentroidTDTW, plotting
from sktdtw.plotting import (
    plot_alignment,
    plot_clusters,
    plot_landscape,
    plot_neighbors,
)
from tests.common import line, seg
from tests.plotting.helpers import (
    best_match,
    drawn,
    lines_under_legend,
    nearest_of_one,
    one_cluster,
    render,
    space,
)

each_plot = pytest.mark.parametrize(
    "plot", [plot_alignment, plot_landscape, nearest_of_one, best_match]
)


@each_plot
@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([(3, 4)], [(0, 0)]),
        ([(3, 4)], seg(2)),
        ([5, 5], [5]),
        (seg(1), seg(1.01) + 5e6),
        (seg(1e-150), seg(3e-150)),
        (seg(1e150), seg(3e150)),
        (seg(200).astype(np.uint8), line(200, 0).astype(np.uint8)),
    ],
)
def test_degenerate_curves_render_without_warning(plot, a, b, ax):
    render(plot(a, b, ax=ax))
    assert np.isfinite(ax.viewLim.extents).all()


@each_plot
def test_without_axes_a_new_figure_is_made_unless_the_input_is_bad(plot):
    pyplot.switch_backend("agg")
    for a, options, message in [
        ([(0, 0), (np.nan, 0), (1, 1)], {}, "NaN.* point 1"),
        ([(0, 0, 0)], {}, "3 coordinates per point.* 2"),
        (seg(1), {"p": 0.5}, "p must be"),
        (seg(1), {"eps": 0}, "exact value"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot(a, seg(2), **options)
    assert pyplot.get_fignums() == []
    figure = plot(seg(1), seg(2)).figure
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)


@each_plot
def test_axes_and_matplotlib_are_checked(plot, monkeypatch):
    with pytest.raises(TypeError, match="one matplotlib Axes; got ndarray"):
        plot(seg(1), seg(2), ax=Figure().subplots(2))
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ImportError, match="needs matplotlib: pip install matplotlib"):
        plot(seg(1), seg(2))


@pytest.mark.parametrize("plot", [plot_landscape, best_match])
def test_a_flat_picture_refuses_3d_axes(plot):
    with pytest.raises(TypeError, match="must not be a 3-D Axes"):
        plot(seg(1), seg(2), ax=space())


@pytest.mark.parametrize("name", plotting.__all__)
def test_help_does_not_expand_the_names_of_types(name):
    assert "_SupportsArray" not in str(inspect.signature(getattr(plotting, name)))


def twin_of_shared():
    return Figure().subplots(2, sharex=True, sharey=True)[0].twinx()


def shared_with_a_twin():
    ax = Figure().subplots(2, sharex=True, sharey=True)[0]
    ax.twinx()
    return ax


EVERY_PLOT = [plot_alignment, plot_landscape, nearest_of_one, best_match, one_cluster]
CIRCLE = np.c_[np.cos(np.arange(20) / 3), np.sin(np.arange(20) / 3)]


@pytest.mark.parametrize("plot", EVERY_PLOT)
@pytest.mark.parametrize(("sharex", "sharey"), [(True, True), (True, False), (False, True)])
def test_shared_axes_show_all_at_one_scale(plot, sharex, sharey):
    axes = Figure(figsize=(6, 2)).subplots(1, 2, sharex=sharex, sharey=sharey)
    for ax, stretch in zip(axes, [(1, 3), (2, 1)], strict=True):
        plot(CIRCLE * stretch, CIRCLE[::2] * stretch * 1.1, ax=ax)
    render(ax)
    for ax in axes:
        origin, corner = ax.transData.transform([(0, 0), (1, 1)])
        assert np.ptp(corner - origin) < 1e-6
        for points in drawn(ax).values():
            assert all(ax.viewLim.contains(*point) for point in points if np.isfinite(point).all())


@pytest.mark.parametrize("plot", EVERY_PLOT)
@pytest.mark.parametrize("new_axes", [twin_of_shared, shared_with_a_twin])
def test_twin_axes_render(plot, new_axes):
    ax = plot(seg(1), seg(2), ax=new_axes())
    render(ax)
    assert drawn(ax)


@pytest.mark.parametrize("name", ["$10_$20", "$x$", r"5\$ or 6$", "_other"])
def test_a_name_stays_text(name):
    def width(text):
        return text.get_window_extent().width

    def width_as_written(text, words):
        font = text.get_fontproperties()
        return width(text.figure.text(0, 0, words, font=font, parse_math=False))

    pair, near, cluster = Figure().subplots(3)
    model = NearestCentroidTDTW().fit([seg(1)], [name])
    plot_alignment(seg(1), seg(2), labels=(name, "b"), ax=pair).legend()
    plot_neighbors(model, seg(1), ax=near).legend()
    plot_clusters(model, [seg(1)], axes=cluster)
    render(pair)
    for text, words in [
        (pair.get_legend().texts[0], " _other" if name == "_other" else name),
        (near.texts[1], f"#0: {name}\ndistance 0"),
        (near.get_legend().texts[1], f"#0: {name}\ndistance 0"),
        (cluster.title, f"class {name}: 1 curve"),
    ]:
        assert width(text) == pytest.approx(width_as_written(text, words))


@pytest.mark.parametrize("plot", [plot_alignment, best_match])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("stretch", [[1], [1, 1], [9, 1], [1, 9]], ids=str)
def test_the_legend_covers_no_curve(plot, stretch, shared):
    # Scribbles that leave no corner free.
    a, b = np.random.default_rng(0).uniform(size=(2, 60, len(stretch))) * stretch
    figure = Figure(figsize=(9, 4), layout="constrained")
    ax, _ = figure.subplots(1, 2, sharex=shared, sharey=shared)
    render(plot(a, b, ax=ax))
    assert lines_under_legend(ax) == []


def test_room_for_the_legend_does_not_pile_up(ax):
    for _ in range(12):
        plot_alignment([0, 1], [0, 1], ax=ax)
    assert ax.get_ylim()[1] < 10
