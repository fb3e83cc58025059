"""The numerical core: numba only, with no knowledge of scikit-learn or joblib."""
