"""What comes with each curve of a collection: its class label and its weight."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.multiclass import check_classification_targets

from sktdtw._input.forms import NUMERIC_KINDS


def check_labels(y: np.ndarray) -> None:
    """Refuse targets that are not classes. `y` has a row for each curve, and may have columns.

    scikit-learn warns of a regression problem when it counts more classes than half the rows. One
    template a class is ordinary here, so it is shown one column at a time, with each label twice.
    """
    for column in y.reshape(len(y), -1).T:
        check_classification_targets(column.repeat(2))


def check_sample_weight(sample_weight: ArrayLike | None, n_curves: int) -> NDArray[np.float64]:
    """Return a weight for each curve. None is 1 for all, and a single number is that for all."""
    try:
        given = np.asarray(1.0 if sample_weight is None else sample_weight)
        if given.dtype.kind not in NUMERIC_KINDS and given.dtype != object:
            raise TypeError(f"got values of type {given.dtype}")
        weights = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold real numbers: {error}.") from None
    if weights.ndim == 0:
        weights = np.full(n_curves, weights)
    if weights.shape != (n_curves,):
        raise ValueError(
            f"sample_weight must have one number for each of the {n_curves:,} curves; got shape "
            f"{weights.shape}."
        )
    is_valid = np.isfinite(weights) & (weights >= 0)
    if not is_valid.all():
        i = is_valid.argmin()
        raise ValueError(f"sample_weight must be finite and >= 0, but curve {i} has {weights[i]}.")
    if not weights.any():
        raise ValueError("sample_weight is zero for every curve; at least one must be positive.")
    return weights
