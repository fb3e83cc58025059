"""An estimator that may be the last step of a pipeline."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from sktdtw._input.aliases import GivenCurves


def last_step(estimator: BaseEstimator) -> BaseEstimator:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


def as_last_step_sees(estimator: BaseEstimator, X: GivenCurves) -> GivenCurves:
    """Pass a collection of curves through the earlier steps, if there are any."""
    if isinstance(estimator, Pipeline) and len(estimator) > 1:
        return estimator[:-1].transform(X)
    return X
