"""The saved form of an estimator."""

from typing import Any

FORMAT = 1
_FORMAT_KEY = "_sktdtw_format"


class SavedStateMixin:
    """Pickle an estimator as its attributes and a format number.

    Attributes must be parameters, plain arrays or built-in values, so that a file names no class
    but the estimator's own. A release that changes their names or meaning raises `FORMAT`, and
    upgrades older states in `__setstate__`.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), _FORMAT_KEY: FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        saved_format = state.pop(_FORMAT_KEY)
        if saved_format > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {saved_format} by a newer release "
                f"of sktdtw; this one reads formats up to {FORMAT}. Upgrade sktdtw, or fit again."
            )
        vars(self).update(state)
