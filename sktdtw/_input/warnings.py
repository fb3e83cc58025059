"""Warnings, addressed to the line that called into the package."""

import inspect
import warnings

_INNER_MODULES = ("sktdtw.", "sklearn.")


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside this package and scikit-learn's wrappers round it."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INNER_MODULES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
