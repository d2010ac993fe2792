"""Features with the ways in which a gallery's people vary within themselves played down."""

from collections.abc import Sequence

import numpy as np

from ..dsp.vectors import evenly

_MOST_WINDOWS, _LEAST_WINDOWS_EACH = 400, 3  # the work grows with their cube
_FIRMNESS = 0.5  # a direction counts half once the windows have varied this much along it, in all


class Space:
    """Each person is a list of visits, (windows, features). With nobody, the features stay as they are."""

    def __init__(self, people: Sequence[Sequence[np.ndarray]]) -> None:
        most = max(_LEAST_WINDOWS_EACH, _MOST_WINDOWS // max(len(people), 1))
        chosen = [evenly(np.concatenate(visits), most) for visits in people if visits]
        residuals = np.concatenate([each - each.mean(0) for each in chosen] or [np.zeros((0, 0))])
        # There are fewer windows than features, so the directions come from the small matrix.
        amounts, mixes = np.linalg.eigh(residuals @ residuals.T)
        is_strong = amounts > _FIRMNESS / 100
        self._axes = mixes[:, is_strong].T @ residuals / np.sqrt(amounts[is_strong, None])
        self._losses = 1 - np.sqrt(_FIRMNESS / (_FIRMNESS + amounts[is_strong]))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return features - (features @ self._axes.T * self._losses) @ self._axes if len(self._axes) else features
