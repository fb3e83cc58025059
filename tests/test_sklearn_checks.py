"""scikit-learn's own checks of an estimator, in full."""

import pytest
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from sktdtw import CurveClassifier, KMeansTDTW, NearestCentroidTDTW, TDTWSpotter
from tests.common import AVERAGERS, ESTIMATORS, TRANSFORMERS, narrow_tables

pytestmark = narrow_tables
_SCORES_EVENTS = "Its score takes recordings and their events, not X and y."
_NO_SPREAD = "It refuses a template that stands still or is a single point."
NOT_FOR_A_SPOTTER = {
    "check_array_api_input": _SCORES_EVENTS,
    "check_fit_score_takes_y": _SCORES_EVENTS,
    "check_n_features_in_after_fitting": _SCORES_EVENTS,
    "check_pipeline_consistency": _SCORES_EVENTS,
    "check_estimators_dtypes": _NO_SPREAD,
    "check_fit2d_1feature": _NO_SPREAD,
}
# Some checks fit fewer distinct curves than the default of 8 clusters, which rightly warns.
OTHERS = [CurveClassifier(), KMeansTDTW(2), NearestCentroidTDTW(), TDTWSpotter()]
CHECKS = parametrize_with_checks(
    [*(estimator() for estimator in ESTIMATORS), *OTHERS],
    expected_failed_checks=lambda model: NOT_FOR_A_SPOTTER if type(model) is TDTWSpotter else {},
)


# scikit-learn 1.6 hands pytest a generator, which pytest has deprecated.
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_estimator_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or the array API check skips itself
    check(estimator)


@pytest.mark.parametrize("estimator", [*ESTIMATORS, *AVERAGERS, CurveClassifier])
def test_column_names_are_checked(estimator):
    estimator_checks.check_dataframe_column_names_consistency(estimator.__name__, estimator())


# These checks fit on a frame and transform an array, and the reverse, which rightly warns.
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names:UserWarning")
@pytest.mark.parametrize("transformer", [*TRANSFORMERS, KMeansTDTW])
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
        estimator_checks.check_global_set_output_transform_polars,
    ],
)
def test_output_names_and_containers(transformer, check):
    check(transformer.__name__, transformer())
