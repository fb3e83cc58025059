"""What the estimators share: reading curves, a fit that is all or nothing, and the options."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from sktdtw._algorithms.options import Options
from sktdtw._docstrings import fill_docstring
from sktdtw._input.curves import Curves, as_collection, check_curves, is_table
from sktdtw._input.forms import GivenCurves, computed, coordinate_names, is_flat, is_pandas
from sktdtw._input.landmarks import FrameShape
from sktdtw._input.limits import MAX_POINTS
from sktdtw._input.options import check_dims, check_execution, check_n_dims, check_options
from sktdtw._input.points import refuse_sparse
from sktdtw._persistence import SavedStateMixin

_Transformer = TypeVar("_Transformer", bound=type)


def keeps_index(transformer: _Transformer) -> _Transformer:
    """Give a transformer's pandas output the index of a Series X, which scikit-learn 1.6 drops."""

    def wrap(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def with_index(self: BaseEstimator, X: GivenCurves, *args: Any, **kwargs: Any) -> Any:
            X = computed(X)
            result = method(self, X, *args, **kwargs)
            if is_pandas(X) and is_pandas(result):
                result.index = X.index
            return result

        return with_index

    for name in "transform", "fit_transform":
        setattr(transformer, name, wrap(getattr(transformer, name)))
    return transformer


@fill_docstring
class FitTransformMixin(TransformerMixin):
    """For a `CurveEstimator` that transforms. Its X may be a generator, which is read only once."""

    def fit_transform(self, X: GivenCurves, y: object = None) -> Any:
        """Fit, then transform the same curves. If either fails, an earlier fit stays.

        Parameters
        ----------
        $samples
        $no_y

        Returns
        -------
        transformed : object
            As :meth:`transform` gives it, with a row or a curve for each of the n_samples.
        """
        X = as_collection(X, "X")
        with self._fitting():
            return self.fit(X).transform(X)


class CurveEstimator(SavedStateMixin, BaseEstimator):
    """An estimator whose samples are curves. A subclass may have an `n_dims` parameter."""

    n_dims_: int

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _store_params(self, arguments: dict[str, Any]) -> None:
        """Keep each argument of `__init__`, from its `locals()`, as an attribute."""
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def _check_fitted(self) -> None:
        if not hasattr(self, "n_dims_"):  # scikit-learn's check takes a tenth of a small call
            check_is_fitted(self)

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        """Forget the last fit, but bring it back if this one fails or is interrupted."""
        before = dict(vars(self))
        try:
            for name in before:
                is_fitted_attribute = name.endswith("_") and not name.startswith("_")
                if is_fitted_attribute:
                    delattr(self, name)
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _read_curves(
        self,
        X: GivenCurves,
        *,
        reset: bool,
        most_points: int = MAX_POINTS,
        allow_missing: bool = False,
        frame_shape: FrameShape | None = None,
    ) -> Curves:
        """Pack a copy of X. In `fit`, `reset` records its layout; later input must match that.

        An estimator that takes landmarks passes X and `frame_shape` from `flatten_collection`.
        """
        like = None
        if not reset:
            self._check_fitted()
            like = (self.n_dims_, f"{type(self).__name__} was fitted on")
        n_dims = check_n_dims(getattr(self, "n_dims", None))
        if frame_shape is not None and n_dims is None:
            n_dims = math.prod(frame_shape)  # so the axes are not in doubt
        X = as_collection(X, "X")
        if is_table(X):
            validate_data(self, X, reset=reset, skip_check_array=True)
        columns = getattr(self, "coordinate_names_in_", None) or coordinate_names(X)
        curves = check_curves(
            X,
            "X",
            n_dims,
            like=like,
            columns=columns,
            free=self._shifts_freely(),
            most_points=most_points,
            allow_missing=allow_missing,
        )
        if reset:
            if columns:
                self.coordinate_names_in_ = columns
            self.n_dims_ = curves.n_dims
            # scikit-learn takes a list of equal rows for a table, and holds later tables to it.
            if isinstance(X, list) and curves.are_equally_long and all(map(is_flat, X)):
                self.n_features_in_ = len(X[0])
        return curves

    def _shifts_freely(self) -> bool:
        """Then all single points are alike, and a collection of them is taken for a mistake."""
        return check_options(vars(self)).is_free

    def _read_training_curves(self, X: GivenCurves) -> Curves:
        return self._read_curves(X, reset=True)

    def _read_curves_and_targets(
        self, X: GivenCurves, y: ArrayLike, noun: str, *, multi_output: bool = False
    ) -> tuple[Curves, np.ndarray]:
        """Read the training curves and one of y for each. `noun` is what a message calls those."""
        refuse_sparse(y, "y")
        # Before X: given y alone, validate_data forgets the feature names.
        targets = validate_data(self, y=y, multi_output=multi_output)
        curves = self._read_training_curves(X)
        if len(targets) != curves.n_curves:
            raise ValueError(
                "Found input variables with inconsistent numbers of samples: "
                f"X has {curves.n_curves} curves, but y has {len(targets)} {noun}."
            )
        return curves, targets


class TDTWEstimator(CurveEstimator):
    """An estimator that keeps curves, and measures the distance from others to them."""

    n_jobs: int | None
    verbose: bool

    def _check_params(self) -> Options:
        """Check the parameters as they are now: `set_params` takes effect without a new fit."""
        check_execution(self.n_jobs, self.verbose)
        return check_options(vars(self))

    def _read_training_curves(self, X: GivenCurves) -> Curves:
        options = self._check_params()
        curves = self._read_curves(X, reset=True)
        check_dims(options, curves.n_dims)
        self.n_samples_fit_ = curves.n_curves
        return curves

    def _keep(self, curves: Curves) -> None:
        # As two plain arrays, so that a saved model names no class of ours but its own.
        self._points = curves.points
        self._offsets = curves.offsets

    @property
    def _kept(self) -> Curves:
        # A model loaded with mmap_mode holds a subclass of ndarray.
        return Curves(np.asarray(self._points), np.asarray(self._offsets))
