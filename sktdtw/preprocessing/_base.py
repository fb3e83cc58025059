"""What the transformers from curves to curves share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from sktdtw._base import CurveEstimator, FitTransformMixin
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves, as_collection, check_curves
from sktdtw._input.forms import GivenCurves, Names, computed, coordinate_names, is_pandas
from sktdtw._input.limits import MAX_SERIES_POINTS
from sktdtw._input.options import check_choice, check_count, check_n_dims


@fill_docstring
class CurveTransformer(FitTransformMixin, CurveEstimator):
    """A transformer from curves to curves. As a rule it learns nothing in `fit`."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # scikit-learn must not wrap the output in a frame, which has one axis too few.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def __init__(self, *, n_dims: int | None = None) -> None:
        self.n_dims = n_dims

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        return twin.set_output(transform=getattr(self, "_output", None))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def fit(self, X: GivenCurves, y: object = None) -> Self:
        """Check the curves, and record their layout for later calls to match.

        Only :class:`CoordinateScaler` and ``LonLatProjector(origin="shared")`` learn
        from their values. Otherwise `transform` also works without a fit.

        Parameters
        ----------
        $samples
        $no_y

        Returns
        -------
        self : object
            The fitted transformer.
        """
        with self._fitting():
            self._learn(self._read_input(X, reset=True))
        return self

    def transform(self, X: GivenCurves) -> GivenCurves:
        """Transform each curve.

        Parameters
        ----------
        $samples

        Returns
        -------
        curves : list of n_samples ndarrays of shape (n_points, n_dims), or a 3-D ndarray
            One array if the curves are equally long. :meth:`set_output` can make it a
            Series with the index of X.
        """
        return self._apply(self._transform, X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose whether the curves keep a pandas index.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            With "pandas", a Series or frame comes back as a Series of curves under the
            same index, so that later steps keep its rows in their places. All else
            comes back as arrays. None changes nothing.

        Returns
        -------
        self : object
            The transformer.
        """
        if transform is not None:
            choices = ("default", "pandas", "polars")
            self._output = check_choice(transform, "transform", choices, "None or ")
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Name the output, so that a pipeline can name its own features.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the columns, if `fit` saw a table, and they must then agree
            with it. Otherwise the names of the coordinates. Any other number of names,
            such as that of one column of curves, is passed over.

        Returns
        -------
        names : object ndarray
            One for each coordinate: from `input_features` or the fitted frames, or else
            ``"x0"``, ``"x1"`` and so on. After a table of series, one for each point.
        """
        if not hasattr(self, "n_dims_"):
            raise NotFittedError(f"Fit this {type(self).__name__} before asking for its names.")
        given = getattr(self, "coordinate_names_in_", None)
        if hasattr(self, "n_features_in_"):
            # This checks the names against the table, as every transformer of scikit-learn does.
            columns = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
            point_names = self._name_points(list(columns)) if self.n_dims_ == 1 else None
            if point_names is not None:
                return np.array(point_names, dtype=object)
        elif input_features is not None and np.size(input_features) == self.n_dims_:
            given = np.ravel(input_features).tolist()

        if given is None:
            return np.array([f"x{axis}" for axis in range(self._n_dims_out)], dtype=object)
        return np.array(self._name_coordinates([str(name) for name in given]), dtype=object)

    def _name_coordinates(self, names: list[str]) -> list[str]:
        """Name the coordinates of the output, given those of the input."""
        return names

    def _name_points(self, columns: list[str]) -> list[str] | None:
        """Name the points that a row of a table becomes; None if their number varies."""
        return columns

    @property
    def _n_dims_out(self) -> int:
        return self.n_dims_

    def _check_params(self) -> None:
        check_n_dims(self.n_dims)

    def _check_names(self, names: Names | None) -> None:
        """Warn of names of coordinates, in the order read, that do not suit this transformer."""

    def _check_curves(self, curves: Curves) -> None:
        """Refuse curves that are well formed, but not for this transformer."""

    def _learn(self, curves: Curves) -> None:
        """Keep what `transform` needs of the values seen in `fit`."""

    def _transform(self, curves: Curves) -> Curves:
        """Return the new curves. The given ones are a copy, free to be overwritten."""
        raise NotImplementedError

    def _apply(self, change: Callable[[Curves], Curves], X: GivenCurves) -> GivenCurves:
        """Read and change the curves, and put them in the container that `set_output` asks for."""
        X = computed(X)
        curves = change(self._read_input(X))
        output = getattr(self, "_output", None) or get_config()["transform_output"]
        if output == "pandas" and is_pandas(X):
            import pandas

            # Boxed one by one, or pandas would take curves of one length for a 3-D array.
            boxed = np.fromiter(map(curves.curve, range(curves.n_curves)), object, curves.n_curves)
            name = X.name if X.ndim == 1 else None
            return pandas.Series(boxed, index=X.index, name=name)
        return self._unpack(curves, X)

    def _unpack(self, curves: Curves, X: GivenCurves) -> GivenCurves:
        """Return what X became: a 3-D array if the curves are equally long, and else a list."""
        if curves.are_equally_long:
            return curves.points.reshape(curves.n_curves, -1, curves.n_dims)
        return np.split(curves.points, curves.offsets[1:-1])

    def _read_input(self, X: GivenCurves, *, reset: bool = False) -> Curves:
        self._check_params()
        X = as_collection(X, "X")
        self._check_names(self._names_as_read(X))
        tags = self.__sklearn_tags__()
        allow_missing = tags.input_tags.allow_nan
        if reset or tags.requires_fit or hasattr(self, "n_dims_"):
            read = partial(self._read_curves, reset=reset)
        else:  # there is no fit to match, and none is needed
            read = partial(check_curves, n_dims=check_n_dims(self.n_dims))
        curves = read(X, most_points=MAX_SERIES_POINTS, allow_missing=allow_missing)
        self._check_curves(curves)
        return curves

    def _names_as_read(self, X: GivenCurves) -> Names | None:
        """Return the names that X has for its coordinates, in the order that they are read in."""
        names = coordinate_names(X)
        fitted = getattr(self, "coordinate_names_in_", None)
        if names and fitted and sorted(names) == sorted(fitted):
            return fitted
        return names


class SpatialTransformer(CurveTransformer):
    """A transformer that takes the first `n_spatial` coordinates for a position."""

    n_spatial: int | None

    def _check_params(self) -> None:
        check_count(self.n_spatial, "n_spatial")
        super()._check_params()

    def _check_curves(self, curves: Curves) -> None:
        if self.n_spatial is not None and self.n_spatial > curves.n_dims:
            raise ValueError(
                f"n_spatial={self.n_spatial} is more than the {curves.n_dims} coordinates per "
                "point of X. It counts the first coordinates, those that are a position."
            )


def norms(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the Euclidean length of each row, with no square to overflow or vanish."""
    lengths = np.abs(vectors[:, 0])
    for column in vectors.T[1:]:
        np.hypot(lengths, column, out=lengths)
    return lengths


def as_padded(curves: Curves) -> NDArray[np.float64]:
    """Return the curves as a 3-D array, with NaN after the shorter ones."""
    is_point = np.arange(curves.lengths.max()) < curves.lengths[:, None]
    padded = np.full((*is_point.shape, curves.n_dims), np.nan)
    padded[is_point] = curves.points
    return padded
