"""Names, signatures and defaults that programs are written against."""

import inspect
import re
from typing import Any

import pytest

import sktdtw
from sktdtw import plotting, preprocessing

PUBLIC = {
    name: getattr(module, name)
    for module in (sktdtw, preprocessing, plotting)
    for name in module.__all__
}

RELEASED = "p=2, eps=0.01, window=None, method='auto', max_boxes=None"
WHOLE = f"{RELEASED}, max_shift=None, normalize=False"
POSE = "max_scale=1.0, max_rotation=0.0"
OPTIONS = f"{WHOLE}, match='whole', {POSE}"
BATCH = f"{OPTIONS}, n_dims=None, n_jobs=None, verbose=False"
AVERAGING = f"{WHOLE}, n_dims=None, n_jobs=None, verbose=False"

SIGNATURES = {
    "Alignment": (
        "(distance, lower_bound, translation, path, certified, scale=1.0, rotation=0.0, *, "
        "scaled_coords=None, coord_names=None, start=0, stop=0)"
    ),
    "dtw_distance": "(a, b, *, p=2, window=None, normalize=False)",
    "tdtw_distance": f"(a, b, *, {OPTIONS})",
    "tdtw_alignment": f"(a, b, *, {OPTIONS})",
    "tdtw_decide": f"(a, b, delta, *, {OPTIONS}, random_state=None)",
    "tdtw_pairwise": f"(X, Y=None, *, {BATCH})",
    "tdtw_find": (
        f"(query, series, *, n_matches=1, radius=inf, overlap=0, allow_missing=False, {WHOLE}, "
        f"match='part', {POSE}, n_jobs=None, verbose=False)"
    ),
    "TDTWSpotter": (
        "(threshold=0.5, *, compare='points', n_points=None, overlap=0, max_gap=0, p=2, eps=0.01, "
        f"max_shift=None, {POSE}, n_dims=None, n_jobs=None, verbose=False)"
    ),
    "CurveClassifier": (
        "(kind='auto', *, min_similarity=0.0, outlier_label=None, max_templates=1000, "
        "n_dims=None, n_jobs=None, verbose=False)"
    ),
    "Event": "(label, template, start, stop, score)",
    "Stream": "(spotter, delay)",
    "score_events": "(found, true)",
    "warm_up": "(n_dims=2, **options)",
    "TDTWMetric": f"(*, {OPTIONS}, n_dims=None)",
    "KNeighborsTDTWClassifier": f"(n_neighbors=1, *, weights='uniform', {BATCH})",
    "KNeighborsTDTWRegressor": f"(n_neighbors=1, *, weights='uniform', {BATCH})",
    "NearestNeighborsTDTW": f"(n_neighbors=5, *, radius=1.0, {BATCH})",
    "PairwiseTDTWTransformer": f"(*, n_references=None, random_state=None, {BATCH})",
    "KNeighborsTDTWTransformer": f"(n_neighbors=5, *, mode='distance', {BATCH})",
    "tdtw_barycenter": (
        f"(X, *, n_points=None, init=None, sample_weight=None, max_iter=30, tol=0.001, {AVERAGING})"
    ),
    "KMeansTDTW": (
        "(n_clusters=8, *, center='average', n_points=None, init='k-means++', n_init=1, "
        f"max_iter=50, tol=0.001, random_state=None, {AVERAGING})"
    ),
    "NearestCentroidTDTW": f"(n_centroids=1, *, n_points=None, random_state=None, {AVERAGING})",
    "curves_from_frame": "(frame, *, id, coords, time=None, allow_missing=False)",
    "CoordinateScaler": "(n_spatial=None, *, n_dims=None)",
    "CurveDirections": "(weight=1.0, *, keep_points=True, n_spatial=None, n_dims=None)",
    "CurveImputer": "(strategy='interpolate', *, n_dims=None)",
    "CurveResampler": (
        "(n_points=32, *, spacing=None, by='arc_length', n_spatial=None, n_dims=None)"
    ),
    "CurveScaler": "(*, with_scale=True, n_spatial=None, n_dims=None)",
    "LonLatProjector": "(*, origin=None, n_dims=None)",
    "plot_alignment": f"(a, b, *, labels=('a', 'b, translated'), coords=None, ax=None, {OPTIONS})",
    "plot_clusters": "(estimator, X, *, max_curves=100, coords=None, axes=None)",
    "plot_events": "(recording, events, ax=None, *, coords=None)",
    "plot_landscape": f"(a, b, *, resolution=60, ax=None, {OPTIONS})",
    "plot_matches": "(query, series, matches, *, coords=None, ax=None)",
    "plot_neighbors": "(estimator, query, *, n_neighbors=None, labels=None, coords=None, ax=None)",
}

SEARCH = {
    "fit": "(self, X, y=None)",
    "kneighbors": "(self, X=None, n_neighbors=None, return_distance=True)",
    "kneighbors_graph": "(self, X=None, n_neighbors=None, mode='connectivity')",
}
PREDICT = {**SEARCH, "fit": "(self, X, y)", "predict": "(self, X)"}
TRANSFORM = {"fit": SEARCH["fit"], "fit_transform": SEARCH["fit"], "transform": "(self, X)"}
PREPROCESS = {
    **TRANSFORM,
    "set_output": "(self, *, transform=None)",
    "get_feature_names_out": "(self, input_features=None)",
}
METHODS = {
    "Alignment": {"apply": "(self, b)"},
    "TDTWMetric": {"pairwise": "(self, X, Y=None)"},
    "KNeighborsTDTWClassifier": {**PREDICT, "predict_proba": "(self, X)"},
    "KNeighborsTDTWRegressor": PREDICT,
    "NearestNeighborsTDTW": {
        **SEARCH,
        "radius_neighbors": "(self, X=None, radius=None, return_distance=True, sort_results=False)",
        "radius_neighbors_graph": (
            "(self, X=None, radius=None, mode='connectivity', sort_results=False)"
        ),
    },
    "TDTWSpotter": {
        "fit": "(self, X, y=None)",
        "find": "(self, recording)",
        **dict.fromkeys(["score", "tune"], "(self, recordings, events)"),
        "stream": "(self, delay=None)",
    },
    "Stream": {"push": "(self, points)", "close": "(self)"},
    "PairwiseTDTWTransformer": TRANSFORM,
    "KNeighborsTDTWTransformer": {**SEARCH, **TRANSFORM},
    "KMeansTDTW": {
        **dict.fromkeys(["fit", "fit_transform", "score"], "(self, X, y=None, sample_weight=None)"),
        **dict.fromkeys(["predict", "transform"], "(self, X)"),
    },
    "NearestCentroidTDTW": {
        "fit": "(self, X, y, sample_weight=None)",
        **dict.fromkeys(["predict", "decision_function"], "(self, X)"),
    },
    "CurveDirections": PREPROCESS,
    "CurveImputer": PREPROCESS,
    "CurveResampler": PREPROCESS,
    "CurveScaler": PREPROCESS,
    "CoordinateScaler": {**PREPROCESS, "inverse_transform": "(self, X)"},
    "LonLatProjector": {**PREPROCESS, "inverse_transform": "(self, X)"},
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def own_methods(cls):
    return {
        name: method
        for name, method in inspect.getmembers(cls, inspect.isfunction)
        if not name.startswith("_") and method.__module__.startswith("sktdtw")
    }


def test_names_and_signatures():
    assert {name: signature(public) for name, public in PUBLIC.items()} == SIGNATURES


@pytest.mark.parametrize("name", SIGNATURES)
def test_help_does_not_spell_out_type_aliases(name):
    public = PUBLIC[name]
    for item in public, *own_methods(public).values():
        found = inspect.signature(item)
        hints = [found.return_annotation, *(p.annotation for p in found.parameters.values())]
        plain = None, found.empty, Any, int, float  # a named tuple evaluates its hints
        assert all(isinstance(hint, str) or hint in plain for hint in hints)


@pytest.mark.parametrize("name", METHODS)
def test_methods(name):
    methods = own_methods(PUBLIC[name])
    assert {key: signature(method) for key, method in methods.items()} == METHODS[name]


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_parameter_is_documented_in_order(name):
    public = PUBLIC[name]
    for item in public, *own_methods(public).values():
        parameters = [key for key in inspect.signature(item).parameters if key != "self"]
        documented = re.findall(r"^\*{0,2}(\w+) : ", inspect.getdoc(item), re.MULTILINE)
        assert documented[: len(parameters)] == parameters
        assert "$" not in item.__doc__
