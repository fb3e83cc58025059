"""Tracks of longitude and latitude as curves in metres, and the checks that they are such."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves
from sktdtw._input.forms import GivenCurves, Names
from sktdtw._input.warnings import warn
from sktdtw.preprocessing._base import CurveTransformer, norms
from sktdtw.preprocessing._ellipsoid import MEAN_RADIUS, Places, Sightings, locate, sight

#: A map holds a hemisphere: arcs of up to 90 degrees, and this is the sine of half of that.
_MOST_HALF_ARC_SINE = np.sqrt(0.5)

_MOST_DEGREES = (360, 90)  # longitudes may run from 0 to 360

_LATITUDE_WORDS = {"lat", "lats", "latitude", "latitudes"}
_LONGITUDE_WORDS = {"lon", "lons", "lng", "lngs", "long", "longitude", "longitudes"}
#: A word of a name such as "gps_lat", "decimalLatitude" or "LAT".
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")

#: A stray point is over so many metres from its neighbours, which no noise of a receiver explains,
_FAR = 100_000
#: and over so many times as far as the track moves around it, which no change of speed does.
_LEAP_RATIO = 20
#: So many strays in a row are still found. More are taken for a visit.
_MOST_STRAYS = 8


@fill_docstring
class LonLatProjector(CurveTransformer):
    """Turn tracks of (longitude, latitude) in degrees into (east, north) in metres.

    The map is the azimuthal equidistant one of the WGS 84 ellipsoid. A track may cross
    the date line or a pole. North is north at the map's centre, and so is arbitrary
    for a map centred on a pole. Further coordinates, such as altitude, pass unchanged.

    Within 1,000 km of the centre, distance and bearing from it agree with the geodesic
    to 15 m, and lengths across are stretched by less than 0.5%. A track that does not
    fit in the hemisphere round its centre is refused. A lone point far from its
    neighbours gets a warning, as do columns named latitude and longitude in that order.

    Parameters
    ----------
    origin : None, "shared" or (longitude, latitude), default=None
        The centre of the map. None centres a map on each track, so equal journeys
        become equal curves wherever they were made. With a limited `max_shift`, tracks
        must keep their places on one map: give its centre, or let `fit` take the mean
        of the tracks' centres with "shared".
    $n_dims

    Attributes
    ----------
    origin_ : tuple of float
        The (longitude, latitude) that `fit` found. Defined only for "shared".
    $fitted

    Examples
    --------
    The same journey east, at 60 degrees north and across the date line:

    >>> from sktdtw.preprocessing import LonLatProjector
    >>> tracks = [[(0, 60), (0.02, 60)], [(179.995, 0), (-179.995, 0)]]
    >>> for start, end in LonLatProjector().fit_transform(tracks):
    ...     print([round(metres) for metres in (end - start).tolist()])
    [1116, 0]
    [1113, 0]

    A climb due north of a given origin:

    >>> LonLatProjector(origin=(0, 0)).transform([[(0, 1, 50), (0, 2, 900)]]).round().tolist()
    [[[0.0, 110574.0, 50.0], [0.0, 221149.0, 900.0]]]
    """

    _NEW_PARAMS: ClassVar = {2: {"origin": None}}

    def __init__(
        self, *, origin: str | tuple[float, float] | None = None, n_dims: int | None = None
    ) -> None:
        super().__init__(n_dims=n_dims)
        self.origin = origin

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = isinstance(self.origin, str)
        return tags

    def inverse_transform(self, X: GivenCurves) -> GivenCurves:
        """Turn curves in metres, such as the centres of clusters, back into degrees.

        This needs an `origin`, shared or given. Longitudes run from -180 to 180.

        Parameters
        ----------
        $samples

        Returns
        -------
        tracks : collection of n_samples curves
            In the form that :meth:`transform` gives.
        """
        if self.origin is None:
            raise ValueError(
                "With origin=None each track had a map of its own, and its place is not kept. To "
                "get degrees back, project with origin='shared' or origin=(longitude, latitude)."
            )
        return self._apply(self._unproject, X)

    def _learn(self, curves: Curves) -> None:
        _check_degrees(curves)
        if isinstance(self.origin, str):
            centre = Places.from_verticals(_mean_verticals(curves).sum(axis=0))
            self.origin_ = tuple(np.degrees(centre).tolist())

    def _transform(self, tracks: Curves) -> Curves:
        _check_degrees(tracks)
        _doubt_strays(tracks)
        sightings = sight(Places.from_degrees(tracks.points), self._centres(tracks))
        farthest = int(sightings.half_arc_sine.argmax())
        if sightings.half_arc_sine[farthest] > _MOST_HALF_ARC_SINE:
            i, point = tracks.locate(farthest)
            remedy = "split the track" if self.origin is None else "move origin"
            raise ValueError(
                f"Curve {i} of X has its point {point} more than a quarter of the way round the "
                "Earth from the centre of its map, so no local map holds it. Drop stray fixes, "
                f"such as (0, 0), or {remedy}."
            )
        tracks.points[:, :2] = sightings.on_map()
        return tracks

    def _unproject(self, curves: Curves) -> Curves:
        centre = self._centres(curves)
        sightings = Sightings.from_map(curves.points, centre)
        farthest = int(sightings.half_arc_sine.argmax())
        if sightings.half_arc_sine[farthest] > _MOST_HALF_ARC_SINE:
            i, point = curves.locate(farthest)
            raise ValueError(
                f"Curve {i} of X has its point {point} more than a quarter of the way round the "
                "Earth from the origin, which is off the map. X must be in metres east and north."
            )
        places = locate(sightings, centre)
        curves.points[:, 0] = np.degrees(places.lon)
        curves.points[:, 1] = np.degrees(places.lat)
        return curves

    def _centres(self, tracks: Curves) -> Places:
        """Return the centre of the map: one for every point, or one for all."""
        if self.origin is None:
            centres = Places.from_verticals(_mean_verticals(tracks))
            return Places(centres.lon.repeat(tracks.lengths), centres.lat.repeat(tracks.lengths))
        if isinstance(self.origin, str):
            check_is_fitted(self, "origin_")
            return Places.from_degrees(np.asarray(self.origin_))
        return Places.from_degrees(np.asarray(self.origin, dtype=np.float64))

    def _check_params(self) -> None:
        is_shared = isinstance(self.origin, str) and self.origin == "shared"
        if not (self.origin is None or is_shared or _is_place(self.origin)):
            raise ValueError(
                "origin must be None, 'shared' or (longitude, latitude) in degrees; "
                f"got {self.origin!r}."
            )
        super()._check_params()

    def _check_curves(self, curves: Curves) -> None:
        if curves.n_dims == 1:
            raise ValueError(
                "X has 1 coordinate per point, but LonLatProjector takes 2 or more, longitude and "
                "latitude first. Pass [track] for a single track, or n_dims=2 for rows of "
                "flattened points."
            )

    def _check_names(self, names: Names | None) -> None:
        doubt_order(names)

    def _name_coordinates(self, names: list[str]) -> list[str]:
        return ["east", "north", *names[2:]]


def _is_place(origin: Any) -> bool:
    """Tell whether a parameter is a longitude and a latitude in degrees."""
    if not np.iterable(origin) or np.asarray(origin, dtype=object).shape != (2,):
        return False
    return all(
        isinstance(angle, Real) and abs(float(angle)) <= most
        for angle, most in zip(origin, _MOST_DEGREES, strict=True)
    )


def _mean_verticals(tracks: Curves) -> NDArray[np.float64]:
    """Return the unit vector that points up at each track's centre, in a frame fixed to the Earth.

    The centre is the mean along the track's length, so that a pause cannot turn the map.
    """
    verticals = Places.from_degrees(tracks.points).verticals()
    starts = tracks.offsets[:-1]
    steps_in = np.linalg.norm(np.diff(verticals, axis=0, prepend=verticals[:1]), axis=1)
    steps_in[starts] = 0  # no step leads from one track to the next
    steps_out = np.roll(steps_in, -1)
    weights = steps_in + steps_out
    sums = np.add.reduceat(weights[:, None] * verticals, starts)
    has_moved = sums.any(axis=1, keepdims=True)
    sums = np.where(has_moved, sums, verticals[starts])
    return sums / norms(sums)[:, None]


def doubt_order(
    names: Sequence[Hashable] | None, mend: str = "Select the columns with frame[{}]."
) -> None:
    """Warn if the first two coordinates are named latitude and longitude, in that order.

    `mend` says how to pass them the other way round, with "{}" for the list of all names.
    """
    if names is None or len(names) < 2:
        return
    first, second, *others = names
    if _words(first) & _LATITUDE_WORDS and _words(second) & _LONGITUDE_WORDS:
        warn(
            f"The coordinates start with {first!r} and {second!r}, but LonLatProjector takes the "
            "longitude first, and would turn east into north. "
            + mend.format([second, first, *others]),
            UserWarning,
        )


def _check_degrees(tracks: Curves) -> None:
    """Refuse tracks with a point that is no longitude and latitude, and guess why."""
    degrees = np.abs(tracks.points[:, :2])
    is_beyond = degrees > _MOST_DEGREES
    if not is_beyond.any():
        return
    index, axis = divmod(int(is_beyond.argmax()), 2)
    i, point = tracks.locate(index)
    own_points = slice(tracks.offsets[i], tracks.offsets[i + 1])

    is_bad = np.any(is_beyond, axis=1)
    is_bad_if_swapped = np.any(degrees[:, ::-1] > _MOST_DEGREES, axis=1)
    share_bad_either_way = np.mean(is_bad[own_points] & is_bad_if_swapped[own_points])
    is_stray = is_bad[own_points].sum() == 1 and tracks.lengths[i] > 2
    if share_bad_either_way > 0.5:
        advice = (
            "These are not degrees. Metres need no LonLatProjector. Other units must be put in "
            "degrees first: for the semicircles of a watch's FIT file, multiply by 180 / 2**31."
        )
    elif is_bad_if_swapped.sum() < is_bad.sum() and not is_stray:
        advice = "The column order is (longitude, latitude), in degrees."
    else:
        advice = (
            "Drop that point if it stands for no position, as (181, 91) does in AIS. Every "
            "other point must be in degrees."
        )
    angle = "longitude" if axis == 0 else "latitude"
    raise ValueError(
        f"Curve {i} of X has {angle} {tracks.points[index, axis]} at point {point}, beyond "
        f"{_MOST_DEGREES[axis]}. {advice}"
    )


def _doubt_strays(tracks: Curves) -> None:
    """Warn of a point, or a few in a row, to which a track leaps and from which it leaps back."""
    strays = _find_strays(tracks)
    if not strays:
        return
    first = min(strays, key=lambda indices: indices.start)
    i, point = tracks.locate(first.start)
    lon, lat = tracks.points[first.start, :2]
    rows = point if len(first) == 1 else range(point, point + len(first))
    which = f"point {point}" if len(first) == 1 else f"{len(first)} points from point {point} on"
    message = (
        f"Curve {i} of X has its {which}, at ({lon:g}, {lat:g}), over {_FAR // 1000} km from the "
        "points next to it, and the leap will outweigh the rest of the track. If that is no "
        f"real position, drop it with np.delete(curve, {rows}, axis=0)."
    )
    if 0 < point < tracks.lengths[i] - len(first):
        lon_before = tracks.points[first.start - 1, 0]
        lon_after = tracks.points[first.stop, 0]
        if abs(lon_after - lon_before) > 180:
            message += (
                " If CurveImputer filled a gap there, it went the wrong way round the Earth: use "
                "CurveImputer('drop')."
            )
    n_curves = len({tracks.locate(indices.start)[0] for indices in strays})
    if n_curves > 1:
        message += f" {n_curves:,} curves have such points."
    warn(message, UserWarning)


def _find_strays(tracks: Curves) -> list[range]:
    """Return the runs of stray points, as indices into all points."""
    verticals = Places.from_degrees(tracks.points).verticals()
    owners = np.arange(tracks.n_curves).repeat(tracks.lengths)

    def metres(these: NDArray[np.intp], those: NDArray[np.intp]) -> NDArray[np.float64]:
        """Measure the chords between points, roughly. It is NaN unless they are of one track."""
        is_pair = (np.minimum(these, those) >= 0) & (np.maximum(these, those) < len(owners))
        is_pair[is_pair] = owners[these[is_pair]] == owners[those[is_pair]]
        chords = np.full(len(these), np.nan)
        chords[is_pair] = norms(verticals[these[is_pair]] - verticals[those[is_pair]])
        return MEAN_RADIUS * chords

    # NaN fails every comparison, so nothing is a stray for want of points to compare it with.
    strays = []
    is_leap = MEAN_RADIUS * norms(np.diff(verticals, axis=0)) > _FAR
    landings = np.flatnonzero(is_leap) + 1
    before = landings - 1
    for count in range(1, _MOST_STRAYS + 1):
        after = landings + count
        leap = np.minimum(metres(before, landings), metres(after - 1, after))
        bypass = metres(before, after)
        # The shorter step, as the other may lead to another stray.
        step_nearby = np.fmin(metres(before - 1, before), metres(after, after + 1))
        is_stray = (leap > _FAR) & (leap > _LEAP_RATIO * np.fmax(bypass, step_nearby))
        strays += [range(start, start + count) for start in landings[is_stray].tolist()]

    # An end has one neighbour, so its leap is held against the next two steps.
    firsts = tracks.offsets[:-1]
    lasts = tracks.offsets[1:] - 1
    for ends, inward in (firsts, 1), (lasts, -1):
        leap = metres(ends, ends + inward)
        next_step = metres(ends + inward, ends + 2 * inward)
        step_after_that = metres(ends + 2 * inward, ends + 3 * inward)
        is_stray = (leap > _FAR) & (leap > _LEAP_RATIO * np.maximum(next_step, step_after_that))
        strays += [range(end, end + 1) for end in ends[is_stray].tolist()]
    return strays


def _words(name: Hashable) -> set[str]:
    return {word.lower() for word in _WORD.findall(str(name))}
