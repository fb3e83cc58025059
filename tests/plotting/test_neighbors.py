import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sktdtw import (
    CurveClassifier,
    NearestCentroidTDTW,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    tdtw_alignment,
)
from sktdtw.plotting import plot_neighbors
from sktdtw.preprocessing import CurveResampler
from tests.common import SEARCHERS, fit, line, seg, walks
from tests.plotting.helpers import (
    OPTIONS,
    drawn,
    drawn_in_space,
    legend,
    lines_under_legend,
    render,
    space,
)


@pytest.mark.parametrize("estimator", SEARCHERS)
def test_neighbors_stand_in_order_beside_the_query(ax, estimator):
    query, *curves = walks(7)
    model = fit(estimator(**OPTIONS), curves)
    assert plot_neighbors(model, query, n_neighbors=3, labels=list("abcdef"), ax=ax) is ax
    (distances,), (indices,) = model.kneighbors([query], 3)
    lines = drawn(ax)
    previous = lines.pop("query")
    assert_array_equal(previous, query)
    for (caption, points), i, distance in zip(lines.items(), indices, distances, strict=True):
        assert caption == f"#{i}: {'abcdef'[i]}\ndistance {distance:.4g}"
        placed = curves[i] + tdtw_alignment(query, curves[i], **OPTIONS).translation
        assert_allclose(points - (points[0, 0] - placed[0, 0], 0), placed, atol=1e-12)
        assert points[:, 0].min() > previous[:, 0].max()
        previous = points


@pytest.mark.parametrize(("labels", "names"), [(None, ["flat", "up"]), ("xyz", ["z", "x"])])
def test_a_curve_classifier_shows_shapes_and_similarities(ax, labels, names):
    up = seg(4)[:, ::-1]
    model = CurveClassifier().fit([up, -seg(4), seg(4)], ["up", "back", "flat"])
    query = [(50, 7), (None, None), (54, 7)]
    lines = drawn(plot_neighbors(model, query, n_neighbors=2, labels=labels and [*labels], ax=ax))
    similarity = 1 - model.kneighbors([query], 2)[0][0, 1]
    captions = [f"#2: {names[0]}\nsimilarity 1.00", f"#0: {names[1]}\nsimilarity {similarity:.2f}"]
    assert list(lines) == ["query", *captions]
    ramp = np.linspace(-1, 1, 32) / np.linspace(-1, 1, 32).std()
    assert_allclose(lines["query"], line(*ramp), atol=1e-12)
    assert_allclose(lines[captions[1]][:, 1], ramp, atol=1e-12)


def test_a_curve_classifier_of_landmarks_is_drawn(ax):
    X = np.random.default_rng(0).normal(size=(7, 9, 4, 3))
    assert len(drawn(plot_neighbors(CurveClassifier().fit(X, range(7)), X[0], ax=ax))) == 6


def test_neighbors_of_a_pipeline_are_drawn_as_its_last_step_sees_them(ax):
    pipeline = make_pipeline(CurveResampler(3), NearestNeighborsTDTW(1)).fit([seg(1), seg(4)])
    lines = drawn(plot_neighbors(pipeline, line(0, 0, 0, 1, 4), ax=ax))
    assert list(lines) == ["query", "#1\ndistance 0"]
    assert_array_equal(lines["query"], line(0, 2, 4))


def test_of_a_partial_match_the_stretch_is_drawn_and_a_short_curve_is_named(ax):
    (long,) = walks(1, 40, 40)
    query = long[20:28] + 5
    model = NearestNeighborsTDTW(2, match="part").fit([seg(1), long])
    lines = drawn(plot_neighbors(model, query, ax=ax))
    _, found, short = lines
    assert found.splitlines()[::2] == ["#1", "on [20:28]"]
    assert_allclose(lines[found] - (lines[found][0, 0] - query[0, 0], 0), query, atol=1e-12)
    assert short == "#0\ndistance inf\ntoo short"


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("match", ["whole", "part"])
@pytest.mark.parametrize("dims", [1, 2])
@pytest.mark.parametrize("own_axes", [False, True])
def test_captions_are_inside_the_saved_figure_and_apart(own_axes, dims, match):
    ax = Figure(figsize=(8, 3)).subplots() if own_axes else None
    query, *curves = walks(5, 30, 40, dims)
    ax = plot_neighbors(NearestNeighborsTDTW(3, match=match).fit(curves), query, ax=ax)
    render(ax)
    boxes = [caption.get_window_extent() for caption in ax.texts]
    assert len(boxes) == 4
    for box in boxes:
        assert ax.figure.bbox.count_contains(box.corners()) == 4
        assert box.count_overlaps(boxes) == 1


def test_bad_arguments():
    pair, model = (seg(1), seg(2)), NearestNeighborsTDTW(1)
    with pytest.raises(NotFittedError):
        plot_neighbors(model, seg(1))
    with pytest.raises(ValueError, match="each of the 2 fitted curves"):
        plot_neighbors(model.fit(pair), seg(1), labels=["one"])
    with pytest.raises(TypeError, match="got PairwiseTDTWTransformer"):
        plot_neighbors(PairwiseTDTWTransformer().fit(pair), seg(1))


def test_centroids_stand_in_order_and_are_named_by_class(ax):
    X = [seg(length) for length in (1, 3, 5, 9, 20, 30)]
    model = make_pipeline(CurveResampler(2), NearestCentroidTDTW()).fit(X, list("abcdef"))
    lines = drawn(plot_neighbors(model, line(7, 8, 11), ax=ax))
    assert [caption.splitlines() for caption in lines] == [
        ["query"],
        ["#1: b", "distance 1"],
        ["#2: c", "distance 1"],
        ["#0: a", "distance 3"],
        ["#3: d", "distance 5"],
        ["#4: e", "distance 16"],
    ]
    assert model.predict([line(7, 8, 11)]) == ["b"]
    assert_allclose([np.ptp(points[:, 0]) for points in lines.values()], [4, 3, 5, 1, 9, 20])


def test_centroids_may_be_set_as_flat_series(ax):
    model = NearestCentroidTDTW().fit([[0, 1], [0, 2]], ["peak", "rise"])
    model.centroids_ = [[0, 5, 0], np.array([0, 9])]
    lines = drawn(plot_neighbors(model, [1, 6, 1], n_neighbors=1, ax=ax))
    assert list(lines) == ["query", "#0: peak\ndistance 0"]
    assert_allclose(lines["#0: peak\ndistance 0"][:, 1], [1, 6, 1])


def test_the_number_and_names_of_centroids(ax):
    model = NearestCentroidTDTW().fit([seg(1), seg(2), seg(9)], [0, 0, 1])
    plot_neighbors(model, seg(9), n_neighbors=1, labels=["short", "long"], ax=ax)
    assert list(drawn(ax)) == ["query", "#1: long\ndistance 0"]
    for query, options, message in [
        (seg(9), {"n_neighbors": 3}, "only 2 centroids"),
        (seg(9), {"n_neighbors": 0}, "n_neighbors must be"),
        (seg(9), {"labels": [0, 0, 1]}, "each of the 2 centroids"),
        ([(0, 0, 0)], {}, "NearestCentroidTDTW was fitted on"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot_neighbors(model, query, **options)


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("stretch", [(1, 1, 1), (9, 0, 1)])
def test_the_note_on_coordinates_covers_no_caption(own_axes, stretch):
    ax = Figure(figsize=(8, 3)).subplots() if own_axes else None
    query, *curves = (curve * stretch for curve in walks(5, dims=3))
    ax = plot_neighbors(NearestNeighborsTDTW(3).fit(curves), query, ax=ax)
    render(ax)
    *captions, note = ax.texts
    assert note.get_text() == "first 2 of 3 coordinates"
    box = note.get_window_extent()
    assert box.count_overlaps([caption.get_window_extent() for caption in captions]) == 0
    assert ax.figure.bbox.count_contains(box.corners()) == 4


def test_3d_axes_draw_in_space():
    query, *curves = walks(4, dims=3)
    model = NearestNeighborsTDTW(2).fit(curves)
    ax = plot_neighbors(model, query, ax=space())
    render(ax)
    first, *others = drawn_in_space(ax).values()
    assert_array_equal(first, query)
    (positions,) = model.kneighbors([query], return_distance=False)
    for points, i in zip(others, positions, strict=True):
        assert_array_equal(points, curves[i] + tdtw_alignment(query, curves[i]).translation)
    assert legend(ax) == list(drawn_in_space(ax))
    assert lines_under_legend(ax) == []
