"""The azimuthal equidistant map of the WGS 84 ellipsoid. Angles are in radians.

A point lands at its true bearing from the centre. Its distance is that along the circle which the
ellipsoid follows in that direction, and which has the same chord.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MEAN_RADIUS = 6_371_000.0  # in metres, for rough distances
_EQUATORIAL_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_SECOND_ECCENTRICITY_SQUARED = _ECCENTRICITY_SQUARED / (1 - _ECCENTRICITY_SQUARED)
#: Each round of `locate` gains over two digits, from a start that has two.
_ROUNDS = 7

_Array = NDArray[np.float64]


class Places(NamedTuple):
    """One place on the ellipsoid, or many."""

    lon: _Array
    lat: _Array

    @classmethod
    def from_degrees(cls, points: _Array) -> "Places":
        """Read the first two coordinates of a point, or of each of many."""
        return cls(lon=np.radians(points[..., 0]), lat=np.radians(points[..., 1]))

    @classmethod
    def from_verticals(cls, verticals: _Array) -> "Places":
        """Find the places at which these vectors point up."""
        x, y, z = _columns(verticals)
        return cls(lon=np.arctan2(y, x), lat=np.arctan2(z, np.hypot(x, y)))

    def verticals(self) -> _Array:
        """Return the unit vector that points up at each place, in a frame fixed to the Earth."""
        x = np.cos(self.lat) * np.cos(self.lon)
        y = np.cos(self.lat) * np.sin(self.lon)
        z = np.sin(self.lat)
        return np.column_stack([x, y, z])


class Sightings(NamedTuple):
    """Places as seen from the centres of their maps."""

    bearing: _Array  # clockwise from north
    chord: _Array  # in metres, straight through the Earth
    half_arc_sine: _Array  # the sine of half the angle that the chord spans on its circle

    @classmethod
    def from_map(cls, points: _Array, centres: Places) -> "Sightings":
        """Undo `on_map`. A point beyond the far side of the Earth is taken to be there."""
        east, north = _columns(points[:, :2])
        bearing = np.arctan2(east, north)
        diameter = 2 * _radius_of_curvature(centres.lat, bearing)
        half_angle = np.minimum(np.hypot(east, north) / diameter, np.pi / 2)
        sine = np.sin(half_angle)
        return cls(bearing=bearing, chord=diameter * sine, half_arc_sine=sine)

    def on_map(self) -> _Array:
        """Return metres east and north, one place a row."""
        # The arc is the chord times angle / sin(angle), which sinc gives at an angle of 0 too.
        arc = self.chord / np.sinc(np.arcsin(self.half_arc_sine) / np.pi)
        return np.column_stack([arc * np.sin(self.bearing), arc * np.cos(self.bearing)])


def sight(places: Places, centres: Places) -> Sightings:
    """Measure each place from its centre."""
    # Turn the Earth so that the centre is at longitude 0.
    lon = places.lon - centres.lon
    from_axis, from_equator = _meridian_position(places.lat)
    centre_from_axis, centre_from_equator = _meridian_position(centres.lat)
    outward = from_axis * np.cos(lon) - centre_from_axis
    poleward = from_equator - centre_from_equator

    east = from_axis * np.sin(lon)
    north = poleward * np.cos(centres.lat) - outward * np.sin(centres.lat)
    up = poleward * np.sin(centres.lat) + outward * np.cos(centres.lat)
    chord = np.sqrt(east**2 + north**2 + up**2)
    bearing = np.arctan2(east, north)
    diameter = 2 * _radius_of_curvature(centres.lat, bearing)
    return Sightings(bearing=bearing, chord=chord, half_arc_sine=chord / diameter)


def locate(sightings: Sightings, centres: Places) -> Places:
    """Undo `sight`. Longitudes come back between -pi and pi."""
    chord = sightings.chord
    sin_lat = np.sin(centres.lat)
    cos_lat = np.cos(centres.lat)
    centre_radius = _eastward_radius(centres.lat)
    # The chord dips below the horizon by so much that it ends on the ellipsoid. Putting its end
    # into the ellipsoid's equation gives the drop from its reach towards the pole, which depends
    # on the drop only slightly. So start from the drop on the circle, and repeat.
    drop = chord * sightings.half_arc_sine
    for _ in range(_ROUNDS):
        level = np.sqrt(chord**2 - drop**2)
        north = level * np.cos(sightings.bearing)
        poleward = north * cos_lat - drop * sin_lat
        drop = (chord**2 + _SECOND_ECCENTRICITY_SQUARED * poleward**2) / (2 * centre_radius)
    east = level * np.sin(sightings.bearing)
    outward = -north * sin_lat - drop * cos_lat

    centre_from_axis, centre_from_equator = _meridian_position(centres.lat)
    along_meridian = centre_from_axis + outward
    from_axis = np.hypot(along_meridian, east)
    from_equator = centre_from_equator + poleward
    lon = centres.lon + np.arctan2(east, along_meridian)
    lat = np.arctan2(from_equator, (1 - _ECCENTRICITY_SQUARED) * from_axis)
    return Places(lon=(lon + np.pi) % (2 * np.pi) - np.pi, lat=lat)


def _columns(vectors: _Array) -> _Array:
    """Return a contiguous copy of each coordinate, so that its angles are the same in every call.

    On AVX-512, numpy 1.26 has two versions of `arctan2`, which round differently. For a strided
    column, it picks one by where the result happens to be allocated.
    """
    return vectors.T.copy()  # ascontiguousarray would leave the stride of a single vector


def _eastward_radius(lat: _Array) -> _Array:
    """Return the radius of curvature towards the east: the length of the vertical to the axis."""
    return _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)


def _meridian_position(lat: _Array) -> tuple[_Array, _Array]:
    """Return the metres from the Earth's axis, and north of the plane of the equator."""
    radius = _eastward_radius(lat)
    from_axis = radius * np.cos(lat)
    from_equator = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return from_axis, from_equator


def _radius_of_curvature(lat: _Array, bearing: _Array) -> _Array:
    """Return the radius of the circle that the ellipsoid follows in a direction (Euler)."""
    eastward = _eastward_radius(lat)
    w_squared = 1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2
    northward = eastward * (1 - _ECCENTRICITY_SQUARED) / w_squared
    return 1 / (np.cos(bearing) ** 2 / northward + np.sin(bearing) ** 2 / eastward)
