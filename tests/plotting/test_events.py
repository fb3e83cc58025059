import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal

from sktdtw import Event
from sktdtw.plotting import plot_events
from tests.plotting.helpers import drawn, legend, lines_under_legend, render, space

RECORDING = np.sin(np.arange(200)[:, None] * [0.1, 0.2, 0.3, 0.4])
EVENTS = [Event("b", 1, 10, 30, 0.1), Event("_a$", 0, 50, 90, 0.2), Event("b", 1, 150, 200, 0.3)]


def bands(ax):
    """The ends of the bands of each label."""
    return {
        bands.get_label(): [sorted(set(path.vertices[:, 0])) for path in bands.get_paths()]
        for bands in ax.collections
    }


@pytest.mark.parametrize(
    "events", [EVENTS, pd.DataFrame(EVENTS), [(e.label, e.start, e.stop) for e in EVENTS]]
)
def test_each_event_has_a_band_and_a_name(events, ax):
    assert plot_events(RECORDING, events, ax) is ax
    render(ax)
    assert bands(ax) == {r" _a\$": [[49.5, 89.5]], "b": [[9.5, 29.5], [149.5, 199.5]]}
    assert len({tuple(bands.get_facecolor()[0]) for bands in ax.collections}) == 2
    assert [text.get_text() for text in ax.texts] == ["b", "_a$", "b", "coordinates 0, 1, 2 (of 4)"]
    assert_array_equal(drawn(ax)["coordinate 2"], np.c_[np.arange(200), RECORDING[:, 2]])
    assert ax.get_title() == "3 events"
    assert lines_under_legend(ax) == []


def test_columns_are_chosen_by_name(ax):
    plot_events(pd.DataFrame(RECORDING, columns=list("wxyz")), [], ax=ax, coords=["z", "w"])
    assert (legend(ax), ax.get_title()) == (["z", "w"], "No event")


def test_many_events_and_labels_leave_the_picture_clear(ax):
    plot_events(RECORDING[:, 0], [(k, k, k + 1) for k in range(50)], ax)
    assert (legend(ax), list(ax.texts), len(ax.collections)) == (["recording"], [], 50)


@pytest.mark.parametrize("length", [300, 300_000])
def test_a_gap_hides_no_spike_beside_it(length, ax):
    series = np.zeros(length)
    series[[10, 241, 242, -1]] = 3, np.nan, 9, np.nan
    plot_events(series, [("spike", 9, 12)], ax)
    render(ax)
    assert 9 < ax.get_ybound()[1] < 20


def test_a_recording_that_is_all_gaps_renders(ax):
    render(plot_events([np.nan] * 5, [], ax))
    assert np.isfinite(ax.viewLim.extents).all()


def test_bad_input_opens_no_figure():
    pyplot.switch_backend("agg")
    for arguments, error, message in [
        ((RECORDING[:100], EVENTS), ValueError, "Row 2 of events .* outside the recording's 100"),
        ((RECORDING, [3]), ValueError, r"Row 0 of events must be \(label, start, stop\)"),
        ((RECORDING, None), TypeError, "events must be a list"),
        (([0, np.inf], []), ValueError, "infinite"),
        ((RECORDING, EVENTS, space()), TypeError, "flat"),
    ]:
        with pytest.raises(error, match=message):
            plot_events(*arguments)
    assert pyplot.get_fignums() == []
