"""Dynamic Time Warping under translation, for scikit-learn."""

__version__ = "0.1.0"
