"""Whether tracks are what they are taken for: longitudes and latitudes, in degrees."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from sktdtw._input.curves import Curves
from sktdtw._input.warnings import warn
from sktdtw.preprocessing._base import norms
from sktdtw.preprocessing._ellipsoid import MEAN_RADIUS, Places

MOST_DEGREES = (360, 90)  # longitudes may run from 0 to 360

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


def check_degrees(tracks: Curves) -> None:
    """Refuse tracks with a point that is no longitude and latitude, and guess why."""
    degrees = np.abs(tracks.points[:, :2])
    is_beyond = degrees > MOST_DEGREES
    if not is_beyond.any():
        return
    index, axis = divmod(int(is_beyond.argmax()), 2)
    i, point = tracks.locate(index)
    own_points = slice(tracks.offsets[i], tracks.offsets[i + 1])

    is_bad = np.any(is_beyond, axis=1)
    is_bad_if_swapped = np.any(degrees[:, ::-1] > MOST_DEGREES, axis=1)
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
        f"{MOST_DEGREES[axis]}. {advice}"
    )


def doubt_strays(tracks: Curves) -> None:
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
