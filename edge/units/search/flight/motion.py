"""The platform's own motion over the last minutes, for the detector to compare with the echo."""

import collections

import numpy as np

from ....life import LONGEST_S

_KEPT_S = LONGEST_S + 180  # the search may lag behind by two minutes
_LONGEST_GAP_S = 1.0


class MotionLog:
    """One thread may add to it while another reads."""

    def __init__(self, is_live: bool = True) -> None:
        self._rows: collections.deque[tuple[float, ...]] = collections.deque()
        self._is_live = is_live

    def add(self, time_s: float, *channels: float) -> None:
        self._rows.append((time_s, *channels))
        while self._is_live and time_s - self._rows[0][0] > _KEPT_S:
            self._rows.popleft()

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """(times, channels), with NaN where nothing was heard."""
        if not (rows := self._rows.copy()):
            return np.zeros((len(times_s), 0))
        known_s, *channels = np.array(rows).T
        later = np.searchsorted(known_s, times_s)
        gaps_s = np.diff(known_s, prepend=-np.inf, append=np.inf)[later]
        values = np.column_stack([np.interp(times_s, known_s, channel) for channel in channels])
        return np.where(gaps_s[:, None] <= _LONGEST_GAP_S, values, np.nan)
