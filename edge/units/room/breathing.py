"""The breathing rate of someone at rest."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...frontend import echoes
from ...frontend.beams import aim
from ...frontend.echo import each_antennas_echo
from ...frontend.ranges import range_axis_m
from ...life import Settings, latest_verdict
from ...signals import Echo, Frames

SHORTEST_S, LONGEST_S = 20.0, 40.0  # of rest: four slow breaths, and then enough for a steady figure
CHEST_M = 0.6
"""How far from a track's range its chest may be."""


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
        try:
            echo = self._aimed(np.concatenate(parts), self._raw) if self._raw else Echo.join(echoes(parts))
            found = latest_verdict(echo, Settings(range_m=(max(0, range_m - CHEST_M), range_m + CHEST_M)))
        except ValueError:
            return None
        return found.breaths_per_min if found.verdict == "person" else None

    def _aimed(self, samples: np.ndarray, raw: Frames) -> Echo:
        geometry, weights = raw.geometry, aim(samples[np.isfinite(samples[:, 0, 0])])
        return Echo(
            (samples * weights).sum(1), 1 / geometry.frame_period_s, range_axis_m(geometry), geometry.carrier_hz
        )


def _one_for_each_frame(frames: Frames) -> np.ndarray:
    samples = each_antennas_echo(frames)
    return samples.reshape(len(frames.whole), -1, *samples.shape[1:]).mean(1).astype(np.complex64)
