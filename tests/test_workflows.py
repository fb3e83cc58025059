"""Ragged curves through model selection, and our matrices and graphs into other estimators."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.cluster import DBSCAN, HDBSCAN, AgglomerativeClustering
from sklearn.linear_model import RidgeClassifier
from sklearn.manifold import MDS, TSNE
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sktdtw import (
    KNeighborsTDTWClassifier,
    KNeighborsTDTWRegressor,
    KNeighborsTDTWTransformer,
    NearestNeighborsTDTW,
    PairwiseTDTWTransformer,
    tdtw_pairwise,
)
from tests.common import gestures, line, padded

CURVES, LABELS = gestures(30)


@pytest.fixture(scope="module")
def matrix():
    return tdtw_pairwise(CURVES)


@pytest.mark.parametrize("form", [list, tuple, pd.Series, lambda X: padded(X, 15)])
def test_cross_validation(form):
    assert_array_equal(cross_val_score(KNeighborsTDTWClassifier(3), form(CURVES), LABELS), 1)
    heights = [np.ptp(curve[:, 1]) for curve in CURVES]
    assert cross_val_score(KNeighborsTDTWRegressor(3), form(CURVES), heights).min() > 0.95


def test_a_grid_search_finds_the_window_that_is_needed():
    peaks = [line(*4 * np.eye(12)[at]) for at in (1, 4, 7, 10)]
    X = [curve for peak in peaks for curve in (peak, 0 * peak)]
    pipeline = make_pipeline(FunctionTransformer(), KNeighborsTDTWClassifier())
    search = GridSearchCV(pipeline, {"kneighborstdtwclassifier__window": [0, 1, 9]}, cv=4)
    search.fit(X, ["peak", "flat"] * 4)
    assert search.cv_results_["mean_test_score"].tolist() == [0.5, 0.5, 1]
    assert search.predict([peaks[0] + 100]) == ["peak"]


def test_distances_as_features():
    features = PairwiseTDTWTransformer(n_references=12, random_state=0)
    assert_array_equal(
        cross_val_score(make_pipeline(features, RidgeClassifier()), CURVES, LABELS), 1
    )


def test_clustering_the_matrix(matrix):
    for model in [
        DBSCAN(eps=4, min_samples=3, metric="precomputed"),
        HDBSCAN(min_cluster_size=6, metric="precomputed", copy=True),
        AgglomerativeClustering(3, metric="precomputed", linkage="average"),
    ]:
        assert adjusted_rand_score(LABELS, model.fit_predict(matrix)) == 1
    assert silhouette_score(matrix, LABELS, metric="precomputed") > 0.6


def test_clustering_the_graphs(matrix):
    search = NearestNeighborsTDTW(radius=4).fit(CURVES)
    for graph in [
        KNeighborsTDTWTransformer(8).fit_transform(CURVES),
        search.radius_neighbors_graph(CURVES, mode="distance"),
    ]:
        clusters = DBSCAN(eps=4, min_samples=3, metric="precomputed").fit_predict(graph)
        assert adjusted_rand_score(LABELS, clusters) == 1
    linked = search.kneighbors_graph(n_neighbors=21)
    model = AgglomerativeClustering(3, metric="precomputed", linkage="average", connectivity=linked)
    assert adjusted_rand_score(LABELS, model.fit_predict(matrix)) == 1


def test_embedding(matrix):
    tsne = TSNE(metric="precomputed", init="random", perplexity=5, random_state=0)
    if "init" in inspect.signature(MDS).parameters:
        mds = MDS(metric="precomputed", init="random", n_init=2, random_state=0)
    else:
        mds = MDS(dissimilarity="precomputed", n_init=2, random_state=0)
    for embedding in [
        mds.fit_transform(matrix),
        tsne.fit_transform(matrix),
        make_pipeline(KNeighborsTDTWTransformer(17), tsne).fit_transform(CURVES),
    ]:
        assert silhouette_score(embedding, LABELS) > 0.5
