"""Finding a short curve inside a long one."""

from __future__ import annotations

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from sktdtw._algorithms.dtw.pair import fewest_points
from sktdtw._docstrings import fill_docstring
from sktdtw._execution.alignment import Alignment
from sktdtw._execution.series_search import find_matches
from sktdtw._input.curves import check_search
from sktdtw._input.forms import column_names
from sktdtw._input.options import (
    check_choice,
    check_count,
    check_dims,
    check_execution,
    check_flag,
    check_integer,
    check_options,
    check_query_length,
    check_real,
)


@fill_docstring
def tdtw_find(
    query: ArrayLike,
    series: ArrayLike,
    *,
    n_matches: int | None = 1,
    radius: float = math.inf,
    overlap: int = 0,
    allow_missing: bool = False,
    p: float = 2,
    eps: float = 0.01,
    window: None = None,
    method: str = "auto",
    max_boxes: int | None = None,
    max_shift: ArrayLike | None = None,
    normalize: bool = False,
    match: str = "part",
    max_scale: float = 1.0,
    max_rotation: float = 0.0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> list[Alignment]:
    """Find where a short curve occurs in a long one, at any offset.

    The first match is the stretch of the series that the query fits best. The next is
    the best that does not overlap it, and so on. Each has a translation of its own.
    Every point of the query meets one point of the series, and a match is between half
    and twice as long as the query. Where several places tie, the earliest wins.

    Parameters
    ----------
    query : array-like of shape (n, n_dims) or (n,)
        The curve to look for.
    series : array-like of shape (m, n_dims) or (m,)
        The curve to look in, of up to 50 million points.
    n_matches : int, default=1
        The most matches to return. None is no limit.
    radius : float, default=np.inf
        The greatest distance to return. For all matches within it, also pass
        ``n_matches=None``. A place whose true cost is over ``radius / (1 + eps)``
        may get a distance past the radius, and be left out. A distance that only the
        rounding of the points puts past the radius is within it, so 0 finds copies.
    overlap : int, default=0
        How many points at each end of a match a later match may use again. Its middle
        point, or the two middle points, are never used again.
    allow_missing : bool, default=False
        Whether the series may have gaps: points with a missing value. No match includes
        or crosses one, and positions are those of the series as given.
    $p
    $eps
    window : None
        Must be None, since the length of a match is limited already.
    method : {"auto"}, default="auto"
        The paper's methods compare whole curves only.
    $max_boxes
    $max_shift
    $normalize
    match : {"part"}, default="part"
        Always any stretch of the series.
    $max_scale
    $max_rotation
    $execution

    Returns
    -------
    matches : list of Alignment
        Each is within ``1 + eps`` of the best match that the earlier ones left, and
        covers ``series[match.start:match.stop]``. The list ends early when no match
        within `radius` fits; it is empty for a series of under half the query's length.

    See Also
    --------
    sktdtw.plotting.plot_matches : Draw the result.

    Examples
    --------
    >>> from sktdtw import tdtw_find
    >>> series = [9, 5, 6, 8, 5, 0, 20, 21, 23, 21, 40]
    >>> for match in tdtw_find([0, 1, 3, 0], series, n_matches=2, eps=0):
    ...     print(match.start, match.stop, match.distance, match.translation)
    1 5 0.0 [-5.]
    6 10 1.0 [-20.]
    """
    check_choice(match, "match", ("part",))
    options = check_options(locals())
    n_matches = check_count(n_matches, "n_matches")
    radius = check_real(radius, "radius", 0, allow_inf=True)
    overlap = check_integer(overlap, "overlap", 0)
    allow_missing = check_flag(allow_missing, "allow_missing")
    check_execution(n_jobs, verbose)
    names = column_names(query) or column_names(series)
    query, series = check_search(query, series, allow_missing)
    check_dims(options, query.shape[1])
    check_query_length(options, len(query))
    if len(series) < fewest_points(len(query)):
        return []
    count = len(series)  # each match takes a point at least
    if n_matches is not None:
        count = min(count, n_matches)
    matches = find_matches(query, series, options, count, radius, overlap, n_jobs, verbose)
    if names is not None:
        matches = [replace(match, coord_names=names) for match in matches]
    return matches
