"""An IMU on the platform: how it moved, and when it shook."""

import contextlib
import logging
import threading

import numpy as np

from ...signals import ImuTrack
from ...sources import Source
from .flight.motion import MotionLog

log = logging.getLogger("lifesign")

SHAKE_MPS2 = 0.4
_SLOT_S = 0.25
_MEAN_S = 0.1  # the motion is a mean over this long, so that vibration cannot fold into it


class Shaking:
    """Times count from the IMU's first sample, which is taken to coincide with the radar's."""

    def __init__(self, imu: Source) -> None:
        self.motion = MotionLog(imu.live)
        self._slots: set[int] = set()
        self._stopping = False
        self._thread = threading.Thread(target=self._watch_live if imu.live else self._watch, args=(imu,), daemon=True)
        if imu.live:
            self._thread.start()
        else:
            self._watch(imu)

    def at(self, time_s: np.ndarray) -> np.ndarray:
        return np.array([int(moment_s / _SLOT_S) in self._slots for moment_s in time_s], bool)

    def stop(self) -> None:
        self._stopping = True
        with contextlib.suppress(RuntimeError):  # never started
            self._thread.join()

    def _watch_live(self, imu: Source) -> None:
        try:
            self._watch(imu)
        except (OSError, ValueError) as error:
            log.warning("the search goes on without the IMU: %s", error)

    def _watch(self, imu: Source) -> None:
        start_s = None
        for track in imu:
            if not isinstance(track, ImuTrack):
                raise ValueError(f"--imu names {track.kind} data; give an IMU")
            start_s = track.time_s[0] if start_s is None else start_s
            jolts = np.linalg.norm(track.acc - np.median(track.acc, 0), axis=1) > SHAKE_MPS2
            self._slots.update(((track.time_s[jolts] - start_s) / _SLOT_S).astype(int).tolist())
            rows = np.column_stack([track.time_s - start_s, track.acc, *([] if track.gyro is None else [track.gyro])])
            for block in np.split(rows, 1 + np.flatnonzero(np.diff(rows[:, 0] // _MEAN_S))):
                self.motion.add(*block.mean(0))
            if self._stopping:
                return
