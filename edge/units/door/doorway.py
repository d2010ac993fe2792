"""Watching a doorway: who walked up, and when they stand still in front of it."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...frontend.doppler import DopplerColumns, shows_limbs
from ...frontend.ranges import NEAREST_M, range_axis_m, range_plan
from ...frontend.splitting import split_geometry
from ...gait import last_approach
from ...heart import SLOWEST_RATE_HZ, listen
from ...identity import Sample, UnusableError, samples_of
from ...signals import Frames, Signal, Spectrogram, first_seconds, peek
from .settings import Stand

APPROACH_S, LISTEN_S = 12.0, 10.0
_GLANCE_S, _GLANCES, _LAG = 0.1, 12, 4
_ARRIVAL_S, _ARRIVAL_M = 5.0, 2.0
_ABOVE_USUAL = 30  # of the liveliest range's change, against the median range's
# Someone who waits this long, this near and this still, after a walk, has taken the wrong place.
_WAITING_GLANCES, _WAITING_M, _WAITING_SPREAD_M = 40, 3.0, 0.35


@dataclass(frozen=True)
class Visit:
    samples: list[Sample]
    missing: dict[str, str]
    """By trait, why it could not be measured."""
    veto: str | None
    """Why the door must stay locked, whoever this is."""
    range_m: float | None = None
    """Where they stood."""


def _frames(chunks: Iterable[Signal]) -> tuple[Frames, Iterator[Frames]]:
    first, stream = peek(chunks)
    if not isinstance(first, Frames):
        raise ValueError(f"a door needs raw frames, not {first.kind} data; use a source of them, such as dca1000://")
    return first, stream


class Listener(Protocol):
    def on_frames(self, frames: Frames) -> None:
        """Of the radar that sees the walk."""

    def on_glance(self, place_m: float | None) -> None:
        """With the range of whatever moves most, if anything does."""

    def on_listening(self) -> None:
        """Someone has taken their place, and must now stand still."""


class Doorway:
    """Iterate over it for the visits."""

    def __init__(
        self,
        heart_radar: Iterable[Signal],
        gait_radar: Iterable[Signal] | None,
        stand: Stand,
        unit: Listener,
    ) -> None:
        first, self._near = _frames(heart_radar)
        far_first, far = _frames(gait_radar) if gait_radar else (first, None)
        self._far: Iterator[Frames] | None = far
        hears_heart = split_geometry(first.geometry).frame_period_s * SLOWEST_RATE_HZ <= 1
        if not (hears_heart and shows_limbs(far_first.geometry)):
            raise ValueError(
                "the radars cannot measure both heart and walk; use a door preset, or heart-sound and gait presets"
            )
        self._geometry, self._stand, self._unit = first.geometry, stand, unit
        self._ranges, self._columns = range_plan(first.geometry), DopplerColumns(far_first)
        self._approach: deque[Spectrogram] = deque()
        self._glances: deque[np.ndarray] = deque(maxlen=1 + _LAG)
        self._places_m: deque[float] = deque([np.nan] * _WAITING_GLANCES, _WAITING_GLANCES)
        self._count, self._far_s, self._approach_s, self._lost = 0, 0.0, 0.0, 0

    def __iter__(self) -> Iterator[Visit]:
        stream, is_new, has_waited = self._watched(), True, False
        for _ in stream:
            places_m = np.array(self._places_m)
            standing = np.abs(places_m[-_GLANCES:] - self._stand.range_m) <= self._stand.tolerance_m
            is_waiting = np.ptp(places_m) <= _WAITING_SPREAD_M and places_m.max() < _WAITING_M
            if standing.all() and is_new:
                yield self._visit(stream)
                is_new = False  # one try for each approach
            elif is_waiting and not (has_waited or standing.any()):
                yield from self._wrong_place(float(np.median(places_m)))
            is_new, has_waited = is_new or not standing.any(), is_waiting

    def _watched(self) -> Iterator[Frames]:
        step = max(1, round(_GLANCE_S / self._geometry.frame_period_s))
        for frames in self._near:
            for adc in frames.part(slice(-self._count % step, None, step)).adc:
                self._glance(adc[0])
            self._count += len(frames.whole)
            self._lost += int((~frames.whole).sum())
            if self._far is None:
                self._see(frames)
            while (
                self._far
                and self._far_s < self._count * self._geometry.frame_period_s
                and (far := next(self._far, None))
            ):
                self._far_s += far.duration_s
                self._see(far)
            yield frames

    def _see(self, frames: Frames) -> None:
        self._unit.on_frames(frames)
        piece = self._columns(frames)
        if piece.duration_s:
            self._approach.append(piece)
            self._approach_s += piece.duration_s
            while self._approach_s - self._approach[0].duration_s >= APPROACH_S:
                self._approach_s -= self._approach.popleft().duration_s

    def _glance(self, chirp: np.ndarray) -> None:
        """Note where the liveliest thing is, if anything stands out. Even a still person breathes."""
        self._glances.append(self._ranges(chirp).to_complex()[:, : self._geometry.range_bins])
        range_m = range_axis_m(self._geometry)
        change = (np.abs(self._glances[-1] - self._glances[0]) ** 2).sum(0) * (range_m >= NEAREST_M)
        self._places_m.append(range_m[change.argmax()] if change.max() > _ABOVE_USUAL * np.median(change) else np.nan)
        self._unit.on_glance(None if np.isnan(self._places_m[-1]) else float(self._places_m[-1]))

    def _wrong_place(self, range_m: float) -> Iterator[Visit]:
        """Someone who did not walk up to the door is no visitor."""
        if self._approach and last_approach(Spectrogram.join(self._approach)):
            self._forget_the_walk()
            yield Visit(
                [], {}, f"someone stood at {range_m:.1f} m, and should stand at {self._stand.range_m:g} m", range_m
            )

    def _forget_the_walk(self) -> None:
        """A walk serves one visit."""
        self._approach.clear()
        self._approach_s = 0.0

    def _visit(self, stream: Iterator[Frames]) -> Visit:
        samples, missing, self._lost = [], {}, 0
        self._unit.on_listening()
        try:
            samples.append(self._own_walk())
        except UnusableError as error:
            missing["gait"] = str(error)
        self._forget_the_walk()
        heard = listen(first_seconds(stream, LISTEN_S))
        if heard.reason or not heard.evidence or not len(heard.evidence.signatures):
            missing["heart"] = heard.reason or "too few heartbeats"
        else:
            samples.append(Sample("heart", heard.evidence.signatures))
        left = heard.range_m is None or abs(heard.range_m - self._stand.range_m) > 2 * self._stand.tolerance_m
        vetoes = {
            "frames were lost": self._lost,
            "a second person is in the beam": heard.other_movers_m,
            "the person left": left,
        }
        return Visit(samples, missing, next((reason for reason, holds in vetoes.items() if holds), None), heard.range_m)

    def _own_walk(self) -> Sample:
        """The last walk, if it came towards the door and ended there just now."""
        approach = Spectrogram.join(self._approach) if self._approach else None
        if approach and (span_s := last_approach(approach)):
            start_s, stop_s = span_s
            ranges_m = approach.between(start_s, stop_s).range_m
            is_fresh = approach.duration_s - stop_s < _ARRIVAL_S
            ends_at_the_door = ranges_m is None or ranges_m[-3:].min() < _ARRIVAL_M
            if is_fresh and ends_at_the_door:
                (sample,) = samples_of(approach.between(start_s - 1, stop_s + 1))
                return sample
        raise UnusableError("no walk led up to the door")
