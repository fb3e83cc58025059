"""Pictures of curves that are scaled and turned."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktdtw.plotting import plot_alignment, plot_landscape
from tests.plotting.helpers import best_match, drawn, legend, nearest_of_one, pieces, render

HOOK = np.array([(0, 0), (0, 2), (0, 4), (1, 5), (3, 4)])
# Twice as large, and turned a quarter clockwise.
COPY = 2 * HOOK[:, ::-1] * (1, -1) + (30, 40)
OPTIONS = {"max_scale": 3, "max_rotation": 120}


def test_an_alignment_lays_the_second_curve_on_the_first(ax):
    plot_alignment(HOOK, COPY, ax=ax, **OPTIONS)
    assert_allclose(drawn(ax)["b, translated"], HOOK, atol=1e-9)
    assert legend(ax)[3:] == ["scale 0.5", "rotation 90°", "translation (20, -15)"]
    assert ax.get_title().startswith("DTW under translation, scale and rotation: ")


def test_only_what_is_searched_is_stated(ax):
    plot_alignment(HOOK, HOOK, ax=ax, max_rotation=20)
    assert legend(ax)[3:] == ["rotation 0°", "translation (0, 0)"]
    assert ax.get_title() == "DTW under translation and rotation: 0"


def test_a_neighbour_is_laid_on_the_query(ax):
    nearest_of_one(HOOK, COPY, ax=ax, **OPTIONS)
    query, neighbour = drawn(ax).values()
    assert_allclose(neighbour - neighbour[0], query - query[0], atol=1e-9)
    assert ax.texts[1].get_text().splitlines()[2:] == ["scale 0.5", "rotation 90°"]


def test_a_query_is_laid_on_the_series(ax):
    series = np.concatenate([[(0, 0), (90, 9)], COPY, [(70, 70)]])
    best_match(HOOK, series, ax=ax, **OPTIONS)
    render(ax)
    assert_allclose(pieces(drawn(ax)["query"])[0], COPY, atol=1e-9)
    assert ax.get_title().endswith("\nscale 0.5, rotation 90°")
    assert ax.texts[0].get_text() == "#0 \N{MULTIPLICATION SIGN}0.5 90°"


@pytest.mark.parametrize("name", OPTIONS)
def test_a_landscape_refuses_them_by_name(ax, name):
    with pytest.raises(ValueError, match=f"plot_landscape does not take {name}"):
        plot_landscape(HOOK, COPY, ax=ax, **{name: 2})
    assert not ax.has_data()
