"""The saved form of an estimator or a metric."""

from typing import Any, ClassVar

FORMAT = 4
#: By format, the parameters that it added, at the values that keep an older file's behaviour.
NewParams = dict[int, dict[str, object]]
#: The `_NEW_PARAMS` of whatever takes all options of the distance. Averages and clusters do not.
NEW_OPTIONS: NewParams = {
    2: {"max_shift": None, "normalize": False, "match": "whole"},
    3: {"max_scale": 1.0, "max_rotation": 0.0},
}
_FORMAT_KEY = "_sktdtw_format"


class SavedStateMixin:
    """Pickle an object as its attributes and a format number.

    Attributes must be parameters, plain arrays or built-in values, so that a file names no class
    but the object's own. A release that changes their names or meaning raises `FORMAT`, and
    teaches `_upgrade` the step.
    """

    #: A class lists only its own. Those of its bases count as well.
    _NEW_PARAMS: ClassVar[NewParams] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), _FORMAT_KEY: FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        saved_format = state.pop(_FORMAT_KEY, 1)  # a metric of format 1 carries no number
        if saved_format > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {saved_format} by a newer release "
                f"of sktdtw; this one reads formats up to {FORMAT}. Upgrade sktdtw, or fit again."
            )
        for number in range(saved_format + 1, FORMAT + 1):
            state = self._upgrade(state, number)
        vars(self).update(state)

    def _upgrade(self, state: dict[str, Any], number: int) -> dict[str, Any]:
        """Return a state of the format before `number` as one of that format."""
        for cls in type(self).__mro__:
            new_params = vars(cls).get("_NEW_PARAMS", {})
            state = {**new_params.get(number, {}), **state}
        return state
