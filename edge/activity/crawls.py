"""Following a crawl. Under way it looks like a slow walk; its start, and its faint echo since, tell them apart."""

import numpy as np

from ..signals import Spectrogram

CRAWL = "other_crawl"
"""A class of the network, reported as `other`."""
_MOVING_MPS = 0.2  # clear of the clutter
_STRONG_QUANTILE = 0.9
_FAINT_SHARE = 0.5  # of the echo at its start. A trunk that points at the radar reflects far less than an upright one.
_LONGEST_PAUSE_S = 1.0  # in which nobody gets up unseen


class CrawlFollower:
    def __init__(self) -> None:
        self._start_echo, self._seen_until_s = 0.0, -np.inf

    def confirms(self, window: Spectrogram, ahead: Spectrogram, from_s: float, to_s: float) -> bool:
        """Whether what looks like a crawl is one. If the echo stays as strong, it was the lurch of a limp."""
        is_under_way, echo = self._is_under_way(from_s), _echo(window)
        if not is_under_way and _echo(ahead) >= echo:
            return False
        self._start_echo, self._seen_until_s = max(echo, is_under_way * self._start_echo), to_s
        return True

    def goes_on(self, part: Spectrogram, from_s: float, to_s: float) -> bool:
        """Whether what looks like a walk between these times is more of the same crawl."""
        if not (self._is_under_way(from_s) and _echo(part) < _FAINT_SHARE * self._start_echo):
            return False
        self._seen_until_s = to_s
        return True

    def _is_under_way(self, now_s: float) -> bool:
        return now_s - self._seen_until_s < _LONGEST_PAUSE_S


def _echo(part: Spectrogram) -> float:
    """The power of what moves, in its stronger moments."""
    moving_db = part.power_db[np.abs(part.velocity_mps) > _MOVING_MPS].astype(float)
    return float(np.quantile(np.nansum(10 ** (moving_db / 10), 0), _STRONG_QUANTILE)) if moving_db.size else 0.0
