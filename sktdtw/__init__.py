"""Dynamic Time Warping under translation, for scikit-learn."""

from sktdtw._barycenter import tdtw_barycenter
from sktdtw._centroids import NearestCentroidTDTW
from sktdtw._classifier import CurveClassifier
from sktdtw._clusters import KMeansTDTW
from sktdtw._distance import Alignment, dtw_distance, tdtw_alignment, tdtw_decide, tdtw_distance
from sktdtw._event import Event, score_events
from sktdtw._find import tdtw_find
from sktdtw._metric import TDTWMetric
from sktdtw._neighbors import NearestNeighborsTDTW
from sktdtw._pairwise import tdtw_pairwise
from sktdtw._predictors import KNeighborsTDTWClassifier, KNeighborsTDTWRegressor
from sktdtw._spotter import TDTWSpotter
from sktdtw._stream import Stream
from sktdtw._transformers import KNeighborsTDTWTransformer, PairwiseTDTWTransformer
from sktdtw._warm_up import warm_up

__version__ = "0.3.0"

__all__ = [
    "Alignment",
    "CurveClassifier",
    "Event",
    "KMeansTDTW",
    "KNeighborsTDTWClassifier",
    "KNeighborsTDTWRegressor",
    "KNeighborsTDTWTransformer",
    "NearestCentroidTDTW",
    "NearestNeighborsTDTW",
    "PairwiseTDTWTransformer",
    "Stream",
    "TDTWMetric",
    "TDTWSpotter",
    "dtw_distance",
    "score_events",
    "tdtw_alignment",
    "tdtw_barycenter",
    "tdtw_decide",
    "tdtw_distance",
    "tdtw_find",
    "tdtw_pairwise",
    "warm_up",
]
