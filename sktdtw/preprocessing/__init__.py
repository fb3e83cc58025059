"""From a table of points to curves that are ready to compare."""

from sktdtw.preprocessing._coordinate_scaler import CoordinateScaler
from sktdtw.preprocessing._directions import CurveDirections
from sktdtw.preprocessing._frame import curves_from_frame
from sktdtw.preprocessing._imputer import CurveImputer
from sktdtw.preprocessing._projector import LonLatProjector
from sktdtw.preprocessing._resampler import CurveResampler
from sktdtw.preprocessing._scaler import CurveScaler

__all__ = [
    "CoordinateScaler",
    "CurveDirections",
    "CurveImputer",
    "CurveResampler",
    "CurveScaler",
    "LonLatProjector",
    "curves_from_frame",
]
