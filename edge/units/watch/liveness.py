"""Whether good data is coming. Answers hold only while it does, and begin afresh after a break."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...signals import CombFrames, Echo, ImuTrack

SILENT_S = 2.5
"""A source that has given nothing good for this long has stopped; the capture card can hold data back for 2 s."""
_LONGEST_FRAME_S = 1.4  # of a TI radar; a longer chunk is a backlog, and promises nothing
_FADED = 0.01  # of the echoes' least power lately, as when the transmitter goes off
_RISE_PER_S = 1.25  # of that least power, so that it follows a scene that gets stronger
_NEW_LEVEL_S = 10.0  # after which a faded signal is taken as it is


class Liveness:
    """The thread that reads tells it, and any may ask."""

    def __init__(self) -> None:
        self.breaks = 0
        """It goes up whenever what came before is no longer to be judged."""
        self._due_at, self._bad_s, self._cause = math.inf, 0.0, ""
        self._last_row: np.ndarray | None = None
        self._least_power = 0.0

    @property
    def trouble(self) -> str | None:
        if time.monotonic() > self._due_at:
            return "the source has stopped sending; check it"
        return self._cause if self._bad_s > SILENT_S else None

    def expect(self, last_chunk_s: float) -> None:
        """Before each wait for a live source. The reader's own delays are not the source's silence."""
        self._due_at = time.monotonic() + min(last_chunk_s, _LONGEST_FRAME_S) + SILENT_S

    def note_arrival(self) -> None:
        if time.monotonic() > self._due_at:
            self.breaks += 1
        self._due_at = math.inf

    def note_echo(self, echo: Echo) -> None:
        rows = np.nan_to_num(echo.iq, posinf=0, neginf=0)
        power = np.mean(np.abs(rows.astype(complex)) ** 2, 1)
        is_good = self._are_new(rows) & (power > _FADED * self._least_power)
        if is_good.any():
            risen = self._least_power * _RISE_PER_S ** min(echo.duration_s, _NEW_LEVEL_S) or math.inf
            self._least_power = min(risen, float(np.median(power[is_good])))
        elif self._bad_s > _NEW_LEVEL_S:  # someone may have turned the gain down
            self._least_power = 0.0
        self._note(
            is_good, echo.duration_s, "the signal is lost, stuck or has faded; check the radar and its transmitter"
        )

    def note_imu(self, track: ImuTrack) -> None:
        self._note(self._are_new(track.acc), track.duration_s, "the sensor's values are stuck; check its wires")

    def _are_new(self, rows: np.ndarray) -> np.ndarray:
        """Noise makes each differ from the last."""
        before = np.concatenate([rows[:1] if self._last_row is None else self._last_row, rows[:-1]])
        self._last_row = rows[-1:] if len(rows) else self._last_row
        return (rows != before).any(1)

    def _note(self, is_good: np.ndarray, duration_s: float, cause: str) -> None:
        if not (is_good.any() or self._cause):  # nothing good has come yet, so there is no answer to withdraw
            return
        was_broken, self._cause = self._bad_s > SILENT_S, cause
        bad_share = np.argmax(is_good[::-1]) / len(is_good) if is_good.any() else 1.0
        self._bad_s = self._bad_s * (not is_good.any()) + bad_share * duration_s
        self.breaks += was_broken or self._bad_s > SILENT_S


def unfrozen(stream: Iterator[CombFrames]) -> Iterator[CombFrames]:
    """A frame that repeats the last one becomes a lost one. Its echo would not repeat, since the lock turns on."""
    last, has_noise = None, False
    for frames in stream:
        is_new = (frames.adc != np.concatenate([frames.adc[:1] if last is None else last, frames.adc[:-1]])).any(
            (1, 2, 3)
        )
        is_kept = is_new | ~(has_noise | np.maximum.accumulate(is_new))
        last, has_noise = frames.adc[-1:] if len(is_new) else last, has_noise or bool(is_new.any())
        yield frames if is_kept.all() else replace(frames, adc=frames.adc * is_kept[:, None, None, None])
