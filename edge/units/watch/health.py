"""Whether the signal can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from ...signals import ImuTrack, sampling_of

_MEMORY_S = 3.0  # of the share that clips


@dataclass
class Health:
    seen_s: float = 0.0
    samples: int = 0
    """Frames, or an IMU's samples; the lost ones included."""
    lost: int = 0
    lost_at_s: float = -math.inf
    clipped: float | None = None
    comb_found: bool | None = None
    comb_snr_db: float | None = None
    comb_offset_hz: float | None = None
    _last_imu_s: tuple[float, ...] = ()

    def count(self, samples: int, lost: int) -> None:
        self.samples, self.lost = self.samples + samples, self.lost + lost
        self.lost_at_s = self.seen_s if lost else self.lost_at_s

    def note_clipping(self, share: float, duration_s: float) -> None:
        before = share if self.clipped is None else self.clipped
        self.clipped = before + (share - before) * min(1.0, duration_s / _MEMORY_S)

    def note_imu(self, track: ImuTrack) -> None:
        lost = int(sampling_of(np.r_[self._last_imu_s, track.time_s])[1].sum())
        self.count(len(track.time_s) + lost, lost)
        self._last_imu_s = (track.time_s[-1],)
