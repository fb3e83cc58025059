"""Local maps, against pyproj's geodesics on the same ellipsoid."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sktdtw.preprocessing import CurveImputer, LonLatProjector, curves_from_frame

GEOD = Geod(ellps="WGS84")
PLACES = [(0, 0), (-74, 40.7), (151, -34), (180, 0), (-179.99, 65), (15, 78), (40, 89.999)]
POLES = [(0, 90), (123, -90)]


def project(track):
    return LonLatProjector().fit_transform([track])[0]


def travel(place, metres):
    """Where the geodesics end that leave a place along the given (east, north) vectors."""
    lon, lat = np.full((len(metres), 2), place, dtype=float).T
    bearings = np.degrees(np.arctan2(*metres.T))
    return np.column_stack(GEOD.fwd(lon, lat, bearings, np.hypot(*metres.T))[:2])


@pytest.mark.parametrize(
    "track", [[(0, 0), (0.01, 0)], [(0, 60), (0.02, 60)], [(179.995, 0), (-179.995, 0)]]
)
def test_a_short_journey_due_east(track):
    start, end = project(track)
    assert_allclose(end - start, [GEOD.line_length(*np.transpose(track)), 0], atol=1e-5)
    assert end[0] - start[0] == pytest.approx(1112, rel=0.005)


@pytest.mark.parametrize("place", PLACES + POLES)
@pytest.mark.parametrize("reach", [1.0, 1e4, 1e6])
def test_distances_between_all_points_are_kept(place, reach):
    metres = np.random.default_rng(0).uniform(-0.7 * reach, 0.7 * reach, (30, 2))
    track = travel(place, metres)
    curve, (i, j) = project(track), np.triu_indices(len(track), 1)
    geodesics = GEOD.inv(*track[i].T, *track[j].T)[2]
    stretch = (reach / 6.3e6) ** 2 / 6  # what any azimuthal equidistant map has
    assert_allclose(np.hypot(*(curve[i] - curve[j]).T), geodesics, rtol=stretch, atol=1e-6)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("reach", "error"), [(1e3, 1e-4), (1e5, 0.02), (1e6, 15)])
def test_distance_and_bearing_from_the_centre(place, reach, error):
    angles = np.radians(np.arange(360))
    metres = reach * np.column_stack([np.sin(angles), np.cos(angles)])
    (curve,) = LonLatProjector(origin=place).transform([travel(place, metres)])
    assert np.hypot(*(curve - metres).T).max() < error


def test_tracks_keep_their_places_about_a_shared_origin():
    metres = np.array([[(-900, 0), (-700, 0)], [(700, 0), (900, 0)], [(0, 0), (0, 0)]])
    tracks = [travel((180, 40), track) for track in metres]
    projector = LonLatProjector(origin="shared")
    with pytest.raises(NotFittedError):
        projector.transform(tracks)
    assert_allclose(projector.fit_transform(tracks), metres, atol=0.1)
    assert_allclose(np.abs(projector.origin_), (180, 40))
    assert_array_equal(projector.transform(tracks[:1])[0], projector.transform(tracks)[0])
    with pytest.raises(NotFittedError):
        LonLatProjector().fit(tracks).set_params(origin="shared").transform(tracks)


@pytest.mark.parametrize("origin", ["mean", 5, (0, 91), (np.nan, 0), (0, 0, 0), ("0", "0")])
def test_a_bad_origin(origin):
    with pytest.raises(ValueError, match="origin must be None, 'shared' or"):
        LonLatProjector(origin=origin).fit([[(0, 0), (1, 1)]])


def test_further_coordinates_pass_unchanged():
    track = np.array([(10, 50, 9000, -1), (10.1, 50, 9500.5, 7), (10.1, 50.2, 400, 0)])
    assert_array_equal(project(track), np.c_[project(track[:, :2]), track[:, 2:]])


@pytest.mark.parametrize("stray", [(181, 91), (10, 95), (999, 0)])
def test_one_stray_fix_does_not_blame_the_column_order(stray):
    with pytest.raises(ValueError, match=r"Curve 0 .* at point 2, .*Drop that point") as error:
        project([(10, 50), (10, 51), stray, (10, 52)])
    assert "order" not in str(error.value)


def test_a_track_over_a_pole_is_straight():
    start, pole, end = project([(30, 89.99), (77, 90), (-150, 89.99)])
    assert_allclose((start + end) / 2, pole, atol=1e-6)
    assert np.hypot(*(end - start)) == pytest.approx(GEOD.inv(30, 89.99, -150, 89.99)[2])


def test_longitude_pauses_and_other_tracks_change_nothing():
    track = travel((0, 70), np.random.default_rng(0).normal(0, 5e4, (12, 2)))
    curve = project(track)
    for shift in 100, 180, -180, 270:
        assert_allclose(project(track + np.array([shift, 0])), curve, atol=1e-6)
    assert_allclose(project(np.vstack([track[[0] * 50], track]))[50:], curve, atol=1e-6)
    assert_array_equal(LonLatProjector().transform([[(5, 5)], track, [(9, 9), (8, 8)]])[1], curve)


@pytest.mark.parametrize("place", PLACES + POLES)
def test_a_track_that_never_moves(place):
    for track in [place], [place] * 3:
        assert_allclose(project(track), np.zeros((len(track), 2)), atol=1e-7)


@pytest.mark.parametrize("method", ["fit", "transform"])
@pytest.mark.parametrize(
    ("X", "message"),
    [
        (
            [[(0, 0)], [(0, 1), (37.8, -122.4)]],
            r"Curve 1 .*latitude -122.4 at point 1.*column order",
        ),
        ([[(583e3, 45)]], r"Curve 0 .*longitude 583000.0 at point 0.*in degrees"),
        ([(0, 0), (0.01, 0)], r"Pass \[track\] for a single track"),
    ],
)
def test_what_is_not_longitude_and_latitude(method, X, message):
    with pytest.raises(ValueError, match=message):
        getattr(LonLatProjector(), method)(X)


def test_a_track_that_no_local_map_holds():
    with pytest.raises(ValueError, match=r"Curve 0 of X has its point \d more than a quarter"):
        project([(0, 0), (90, 0), (180, 0), (270, 0)])


HARBOUR = np.linspace((-74.05, 40.6), (-74.0, 40.7), 20)


@pytest.mark.parametrize(
    "track",
    [
        np.linspace((583e3, 4.5e6), (584e3, 4.6e6), 9),
        np.linspace((0, 0), (5000, 2000), 50),
        np.round(HARBOUR * 2**31 / 180),
    ],
    ids=["UTM", "metres from the start", "semicircles"],
)
def test_other_units_are_called_so(track):
    with pytest.raises(ValueError, match=r"These are not degrees.*180 / 2\*\*31") as error:
        project(track)
    assert "Drop" not in str(error.value)


def test_a_sentinel_does_not_hide_swapped_columns():
    with pytest.raises(ValueError, match="column order"):
        project([(37.8, -122.4), (37.9, -122.4), (91, 181), (38, -122.4)])


@pytest.mark.parametrize("origin", [None, "shared", (-74, 40)])
@pytest.mark.parametrize("at", [[0], [1], [7], [18], [19], [7, 8, 9]], ids=str)
def test_a_stray_fix_is_named_and_can_be_dropped(origin, at):
    track = HARBOUR.copy()
    track[at] = 0
    projector = LonLatProjector(origin=origin)
    with pytest.warns(UserWarning, match=rf"Curve 1 of X .*point {at[0]}\b.* \(0, 0\)") as caught:
        projector.fit_transform([HARBOUR, track, HARBOUR])
    (warning,) = caught
    assert "CurveImputer" not in str(warning.message)
    mend = re.search(r"np\.delete.*axis=0\)", str(warning.message))[0]
    mended = eval(mend, {"np": np, "curve": track})
    assert_array_equal(mended, np.delete(HARBOUR, at, axis=0))
    assert np.ptp(projector.fit_transform([mended])[0], axis=0).max() < 12e3


def test_strays_are_found_close_together_and_counted():
    track = HARBOUR.copy()
    track[[5, 7]] = 0
    with pytest.warns(UserWarning, match="Curve 0 of X .*point 5.*2 curves have such points"):
        LonLatProjector().transform([track, HARBOUR, track])


@pytest.mark.parametrize("n_lost", [1, 2])
def test_a_gap_filled_across_the_date_line(n_lost):
    track = [(179.99, 52), *[None] * n_lost, (-179.99, 52)]
    with pytest.warns(UserWarning, match=r"point 1\b.*CurveImputer\('drop'\)"):
        make_pipeline(CurveImputer(), LonLatProjector()).fit_transform([track])
    (curve,) = make_pipeline(CurveImputer("drop"), LonLatProjector()).fit_transform([track])
    assert np.ptp(curve, axis=0).max() == pytest.approx(1374, abs=1)


@pytest.mark.parametrize("origin", [None, "shared"])
@pytest.mark.parametrize("n_tracks", [1, 2])
def test_angles_are_taken_of_contiguous_arrays(origin, n_tracks, monkeypatch):
    """Of a strided column, numpy 1.26 rounded about one call in 2,000 differently."""
    arctan2 = np.arctan2
    strides = set()

    def watched(y, x):
        strides.update(y.strides, x.strides)
        return arctan2(y, x)

    monkeypatch.setattr(np, "arctan2", watched)
    model = LonLatProjector(origin=origin)
    projected = model.fit_transform([HARBOUR] * n_tracks)
    if origin == "shared":
        model.inverse_transform(projected)
    assert strides == {HARBOUR.itemsize}


def test_long_steps_are_no_strays():
    storm = [(-40, 12), (-45, 13), (-50, 15), (-52, 19), (-50, 15), (-48, 20), (-40, 30)]
    out_of_range = np.concatenate([HARBOUR, HARBOUR + 5])
    ferry = [(0, 0), (0.5, 0), (0, 0)]
    LonLatProjector().transform([storm, out_of_range, ferry, [(9, 9)], [(0, 0), (30, 30)], HARBOUR])


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("lat", "lon"),
        ("LAT", "LNG"),
        ("Latitude (deg)", "Longitude (deg)"),
        ("position_lat", "position_long"),
        ("decimalLatitude", "decimalLongitude"),
    ],
)
def test_latitude_first_is_doubted(library, lat, lon):
    frame = library.DataFrame({lat: HARBOUR[:, 1], lon: HARBOUR[:, 0], "id": [0] * 20})
    nested = library.DataFrame({name: [frame[name].to_list()] for name in (lat, lon, "id")})
    names = [lon, lat, "id"]
    for model in LonLatProjector(), make_pipeline(CurveImputer(), LonLatProjector()):
        for X in [frame], nested:
            with pytest.warns(UserWarning, match=re.escape(f"frame[{names}]")):
                model.fit_transform(X)
        expected = model.fit_transform([frame[names]])
        assert_array_equal(expected[0, :, :2], project(HARBOUR))
        assert_array_equal(model.transform([frame]), expected)  # by name, so with no warning
    with pytest.warns(UserWarning, match=re.escape(f"coords={[lon, lat]}")):
        curves_from_frame(frame, id="id", coords=[lat, lon])
    assert_array_equal(curves_from_frame(frame, id="id", coords=[lon, lat])[0], [HARBOUR])


@pytest.mark.parametrize("names", [("lateral", "longitudinal"), ("lat", "depth"), (0, 1)])
def test_other_names_are_not_doubted(names):
    assert_array_equal(project(pd.DataFrame(HARBOUR, columns=names)), project(HARBOUR))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("reach", "error"), [(0, 1e-7), (1e3, 1e-4), (1e5, 0.02), (1e6, 15)])
def test_the_inverse_follows_the_geodesics(place, reach, error):
    angles = np.radians(np.arange(0, 360, 5))
    metres = reach * np.column_stack([np.sin(angles), np.cos(angles)])
    (track,) = LonLatProjector(origin=place).inverse_transform([metres])
    assert GEOD.inv(*track.T, *travel(place, metres).T)[2].max() < error
    assert np.abs(track[:, 0]).max() <= 180


@pytest.mark.parametrize("place", PLACES + POLES)
def test_the_inverse_undoes_the_map_all_over_it(place):
    metres = np.random.default_rng(0).uniform(-7e6, 7e6, (50, 1, 3))
    projector = LonLatProjector(origin=place, n_dims=3)
    assert_allclose(projector.transform(projector.inverse_transform(metres)), metres, atol=1e-6)


def test_the_inverse_about_a_shared_origin():
    projector = LonLatProjector(origin="shared")
    with pytest.raises(NotFittedError):
        projector.inverse_transform([HARBOUR])
    metres = projector.fit_transform([HARBOUR])
    assert_allclose(projector.inverse_transform(metres), [HARBOUR], rtol=1e-13)
    for far in 1.1e7, 4e7, 1e200:
        with pytest.raises(ValueError, match=r"Curve 0 of X has its point 1 .*off the map"):
            projector.inverse_transform([[(0, 0), (far, 0)]])
    with pytest.raises(ValueError, match=r"origin=None .*origin='shared'"):
        LonLatProjector().fit([HARBOUR]).inverse_transform(metres)
