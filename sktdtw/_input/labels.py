"""The class labels of a collection's curves."""

import numpy as np
from sklearn.utils.multiclass import check_classification_targets


def check_labels(y: np.ndarray) -> None:
    """Refuse targets that are not classes. `y` has a row for each curve, and may have columns.

    scikit-learn warns of a regression problem when it counts more classes than half the rows. One
    template a class is ordinary here, so it is shown one column at a time, with each label twice.
    """
    for column in y.reshape(len(y), -1).T:
        check_classification_targets(column.repeat(2))
