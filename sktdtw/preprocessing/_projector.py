"""Tracks of longitude and latitude as curves in metres."""

from __future__ import annotations

from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sktdtw._docstrings import fill_docstring
from sktdtw._input.aliases import GivenCurves, Names
from sktdtw._input.curves import Curves
from sktdtw.preprocessing._base import CurveTransformer, norms
from sktdtw.preprocessing._degrees import MOST_DEGREES, check_degrees, doubt_order, doubt_strays
from sktdtw.preprocessing._ellipsoid import Places, Sightings, locate, sight

#: A map holds a hemisphere: arcs of up to 90 degrees, and this is the sine of half of that.
_MOST_HALF_ARC_SINE = np.sqrt(0.5)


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

    @fill_docstring
    def inverse_transform(self, X: GivenCurves) -> GivenCurves:
        """Turn curves in metres, such as the centres of clusters, back into degrees.

        This needs an `origin`, shared or given. Longitudes run from -180 to 180.

        Parameters
        ----------
        X : collection of n_samples curves
        $collection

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
        check_degrees(curves)
        if isinstance(self.origin, str):
            centre = Places.from_verticals(_mean_verticals(curves).sum(axis=0))
            self.origin_ = tuple(np.degrees(centre).tolist())

    def _transform(self, tracks: Curves) -> Curves:
        check_degrees(tracks)
        doubt_strays(tracks)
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
        for angle, most in zip(origin, MOST_DEGREES, strict=True)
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
