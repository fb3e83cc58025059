"""Parameter descriptions that several public docstrings share."""

import inspect
from string import Template
from typing import TypeVar

_Documented = TypeVar("_Documented")

#: A section may include earlier ones.
_SECTIONS = {
    "pair": """\
a : array-like of shape (n, n_dims) or (n,)
    A curve. A 1-D array is a curve with one coordinate.
b : array-like of shape (m, n_dims) or (m,)
    Another curve, of any length.""",
    "collection": """\
    A list, Series or other iterable of curves of any lengths; a 3-D array
    (n_curves, n_points, n_dims); or a 2-D array or frame with one curve a row (see
    `n_dims`), whose cells may also be series, one for each coordinate. Trailing
    all-NaN points are padding.""",
    "samples": "X : collection of n_samples curves\n$collection",
    "queries": "X : collection of n_queries curves\n$collection",
    "queries_or_fitted": """\
X : collection of n_queries curves, default=None
$collection
    None queries the fitted curves, and none is then its own neighbour.""",
    "queries_to_predict": """\
X : collection of n_queries curves, or None
$collection
    None predicts each fitted curve from the others.""",
    "no_y": "y : None\n    Ignored.",
    "landmarks": """\
    A curve may also be landmarks, of shape (n_points, n_joints, 2 or 3), in a list or a
    4-D array. Points with a missing value are skipped, and a lost frame may be None.""",
    "p": """\
p : float, default=2
    The norm between two points: any real p >= 1, or ``np.inf``.""",
    "window": """\
window : int, default=None
    How many points r one curve may run ahead of the other, on top of their
    difference in length (the Sakoe-Chiba radius). With n and m points, i may meet j
    only if ``-r - max(0, n - m) <= j - i <= r + max(0, m - n)``. None is no limit.""",
    "eps": """\
eps : float, default=0.01
    A distance is at most ``1 + eps`` times the true minimum, if up to four coordinates
    move. With five or six, `max_boxes` may end the search first, and with more the
    search is only local; a warning then says so. Within those limits, 0 asks for the
    exact value. It is allowed for p = 1, for curves with one coordinate, with
    ``max_shift=0``, and for p = inf in the plane with no `max_shift`.""",
    "method": """\
method : {"auto", "dynamic", "subcubic", "cubic", "exact_l1"}, default="auto"
    The algorithm. "auto" is by far the fastest, and only it takes `max_shift`, `match`,
    `max_scale` and `max_rotation`. The others are those of the paper by Bringmann and
    others, for study and for checking. "dynamic", "subcubic" and "cubic" need
    ``eps > 0``. "exact_l1" is exact, and needs p = 1, p = inf in the plane, or curves
    with one coordinate.""",
    "max_boxes": """\
max_boxes : int, default=None
    How many ranges of translations "auto" may examine for one pair. None picks a number
    by how many coordinates move. A large value also raises the budget of "dynamic". If
    the budget ends a search, the best distance found is used and the call gives one
    :class:`~sklearn.exceptions.ConvergenceWarning`.""",
    "max_shift": """\
max_shift : float or array-like of shape (n_dims,), default=None
    How far the translation may go along each coordinate, either way. None and
    ``np.inf`` are no limit, and 0 holds a coordinate still. So ``max_shift=0`` is
    plain DTW, and ``[np.inf, np.inf, 0]`` moves x and y but not a third value.""",
    "normalize": """\
normalize : bool, default=False
    Give the distance per point: divide it by the length of the longer curve or, for
    a partial match, of the query. A radius or threshold is then in those units.""",
    "match": """\
match : {"whole", "prefix", "part"}, default="whole"
    Match the first curve, the query, to all of the second, to a beginning of it, or
    to any stretch of it. The last two are *partial matches*: the stretch is between
    half and twice as long as the query, and `window` must be None. A second curve of
    under half the query's length is then at distance ``inf``.""",
    "max_scale": """\
max_scale : float, default=1.0
    The second curve may be enlarged or shrunk by a factor between ``1 / max_scale``
    and `max_scale`. The distance is then in the units of the first, the query, and is
    not symmetric. It scales the coordinates that move or, with ``max_shift=0``, all of
    them about the origin. It needs ``eps > 0``, and each limit in `max_shift` must be 0
    or infinite.""",
    "max_rotation": """\
max_rotation : float, default=0.0
    The second curve may be turned by up to so many degrees either way; 180 is any
    angle. It turns the first two coordinates that move or, with ``max_shift=0``, the
    first two about the origin. It needs ``p=2`` and ``eps > 0``, and each limit in
    `max_shift` must be 0 or infinite.""",
    "whole_options": "$p\n$eps\n$window\n$method\n$max_boxes\n$max_shift\n$normalize",
    "options": "$whole_options\n$match\n$max_scale\n$max_rotation",
    "n_dims": """\
n_dims : int, default=None
    The number of coordinates per point, for reading a flat curve such as a row of a
    table. 2 reads it as ``x1, y1, x2, y2, ...``, and None as a series. A curve that is
    not flat must have this many coordinates.""",
    "n_spatial": """\
n_spatial : int, default=None
    How many of the first coordinates are a position; None means all. The others,
    such as pressure or tilt, are carried along and never measured.""",
    "execution": """\
n_jobs : int, default=None
    The number of workers; -1 uses all cores. None means 1, unless
    :class:`joblib.parallel_config` says otherwise. Workers are threads unless it
    names a backend. Results do not depend on either.
verbose : bool, default=False
    Show progress and the time remaining on standard error, with tqdm if it is
    installed.""",
    "weights": """\
weights : {"uniform", "distance"} or callable, default="uniform"
    How much each neighbour counts: equally, by the inverse of its distance, or by a
    function from an array of distances to weights of the same shape. With
    "distance", neighbours at distance 0 share all the weight, as do those to which
    a function gives infinity.""",
    "n_samples_fit": "n_samples_fit_ : int\n    The number of fitted curves.",
    "fitted": """\
n_dims_ : int
    The number of coordinates per point seen in `fit`.
coordinate_names_in_ : tuple of str
    Their names, by which later frames are matched. Defined only if the curves were
    frames, or rows of a frame of series.
n_features_in_ : int
    The width of the table seen in `fit`. Defined only if X was a table.
feature_names_in_ : ndarray of shape (n_features_in\\_,)
    Its column names. Defined only if they were all strings.""",
    "coords": """\
coords : sequence of int or str, default=None
    Which coordinates to draw, by position or, for frames, by name. One is drawn against the
    index, two in the plane, and three in space, on 3-D axes. None takes the first two, or on
    3-D axes the first three. The match uses every coordinate, whichever are drawn.""",
    "ax": """\
ax : matplotlib.axes.Axes, default=None
    Where to draw. None makes a new figure.""",
}
for _name, _text in _SECTIONS.items():
    _SECTIONS[_name] = Template(_text).substitute(_SECTIONS)


def fill_docstring(documented: _Documented) -> _Documented:
    """Replace each ``$section`` by its shared text: in a function, or a class and its methods."""
    for item in documented, *filter(inspect.isfunction, vars(documented).values()):
        if item.__doc__:  # python -OO strips docstrings
            item.__doc__ = Template(inspect.cleandoc(item.__doc__)).substitute(_SECTIONS)
    return documented
