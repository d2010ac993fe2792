"""The breathing rate of someone at rest."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.signal import periodogram

from ...frontend import echoes
from ...frontend.beams import aim
from ...frontend.echo import each_antennas_echo
from ...frontend.ranges import range_axis_m
from ...life import Settings, latest_verdict
from ...signals import Echo, Frames

SHORTEST_S, LONGEST_S = 20.0, 40.0  # of rest: four slow breaths, and then enough for a steady figure
CHEST_M = 0.6
"""How far from a track's range its chest may be."""
_SLOWEST_PER_MIN, _FASTEST_PER_MIN = 9, 40  # below this, real chests drift more than they breathe
_LEAST_SHARE = 0.6  # of the motion's power at those rates
_LINE_WIDTH = 1.2  # to each side, in steps of the spectrum's resolution
_FINE_GRID = 16384  # under a tenth of a breath a minute
_FOLLOWED_HZ = 20  # fast enough to follow a breath's phase; averaging down to it takes off noise


class Breathing:
    """It keeps the last echoes of the chunks that pass through it."""

    def __init__(self) -> None:
        self._held, self._held_s = deque[tuple[float, Any]](), 0.0
        self._raw: Frames | None = None

    def passing(self, chunks: Iterable[Any]) -> Iterator[Any]:
        for chunk in chunks:
            self._raw = chunk.head(0) if isinstance(chunk, Frames) else None
            if chunk.kind != "points" and chunk.duration_s:
                self._held.append((chunk.duration_s, _one_for_each_frame(chunk) if self._raw else chunk))
                self._held_s += chunk.duration_s
            while self._held and self._held_s - self._held[0][0] > LONGEST_S:
                self._held_s -= self._held.popleft()[0]
            yield chunk

    def per_min(self, range_m: float, rested_s: float) -> float | None:
        """None where it cannot tell, as from points alone."""
        ages_s = np.cumsum([seconds for seconds, _ in reversed(self._held)])[::-1]
        parts = [part for (_, part), age_s in zip(self._held, ages_s, strict=True) if age_s <= rested_s]
        span_m = max(0, range_m - CHEST_M), range_m + CHEST_M
        try:
            echo = self._aimed(np.concatenate(parts), self._raw) if self._raw else Echo.join(echoes(parts))
            found = latest_verdict(echo, Settings(range_m=span_m))
        except ValueError:
            return None
        is_breathing = found.verdict == "person" and _SLOWEST_PER_MIN < (found.breaths_per_min or 0) < _FASTEST_PER_MIN
        return _main_rhythm_per_min(echo, span_m) if is_breathing else None

    def _aimed(self, samples: np.ndarray, raw: Frames) -> Echo:
        geometry, weights = raw.geometry, aim(samples[np.isfinite(samples[:, 0, 0])])
        return Echo(
            (samples * weights).sum(1), 1 / geometry.frame_period_s, range_axis_m(geometry), geometry.carrier_hz
        )


def _main_rhythm_per_min(echo: Echo, span_m: tuple[float, float]) -> float | None:
    """That makes most of the motion. The detector takes the clearest, which in a whole body is often a limb's sway."""
    is_near = slice(None) if echo.range_m is None else (echo.range_m >= span_m[0]) & (echo.range_m <= span_m[1])
    iq, count = echo.iq[:, is_near], max(1, int(echo.rate_hz // _FOLLOWED_HZ))
    moving = np.add.reduceat(np.nan_to_num(iq - np.nanmean(iq, 0)), np.arange(0, len(iq), count))
    path_rad = np.cumsum(np.angle((moving[1:] * moving[:-1].conj()).sum(1)))
    per_min, power = periodogram(path_rad, 60 * echo.rate_hz / count, "hann", _FINE_GRID, "linear")
    is_usual = (per_min > _SLOWEST_PER_MIN) & (per_min < _FASTEST_PER_MIN)
    per_min, power = per_min[is_usual], power[is_usual]
    peak = int(power.argmax())
    is_own = np.abs(per_min - per_min[peak]) < 60 * _LINE_WIDTH / echo.duration_s
    is_a_line = 0 < peak < len(power) - 1
    return float(per_min[peak]) if is_a_line and power[is_own].sum() > _LEAST_SHARE * power.sum() else None


def _one_for_each_frame(frames: Frames) -> np.ndarray:
    samples = each_antennas_echo(frames)
    return samples.reshape(len(frames.whole), -1, *samples.shape[1:]).mean(1).astype(np.complex64)
