"""Following a source for `watch`. The answers are found afresh from its last seconds, in a thread of their own."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS
from lifesign.kernels import WireToEcho

from ... import activity, chest, heart
from ...events import Event
from ...frontend import echoes, spectrograms
from ...frontend.clipping import clipped_share_of
from ...frontend.comb.reception import receptions
from ...frontend.doppler import shows_limbs
from ...frontend.ranges import range_axis_m
from ...frontend.splitting import echoes_per_frame
from ...frontend.velocity import LEAST_SPEED_MPS
from ...life import Settings, latest_verdict
from ...signals import Cloud, CombFrames, Echo, Frames, ImuTrack, Report, Signal, Spectrogram, peek
from ...tracks import Glimpse
from ...tracks.own_speeds import EVERYONE
from .events import Events
from .health import Health
from .liveness import Liveness, unfrozen
from .people import People
from .pictures import Pictures
from .recent import Recent

_ACTIVITY_S, _BREATHING_S, _HEART_S, _POSTURE_S = 6.0, 60.0, 10.0, 6.0
_GLANCE_LOOPS = 4  # added for the pictures; more would hide a walker
_ANSWER_PAUSE_S, _ANSWER_DUTY = 1.0, 0.25


class Watch:
    def __init__(self, settings: Settings, on_answer: Callable[[str, Any], None]) -> None:
        self.pictures, self.health, self.events, self.liveness = Pictures(), Health(), Events(), Liveness()
        self.people = People(_ACTIVITY_S, self.events.see)
        self.answers: dict[str, Any] = {}
        """By `activity`, `breathing`, `heart` and `posture`: the job's result, or why it cannot tell."""
        self.has_begun = self.has_ended = False
        self._settings, self._on_answer = settings, on_answer
        self._echo, self._speeds, self._imu = Recent(_BREATHING_S), Recent(_ACTIVITY_S), Recent(_POSTURE_S)
        self._hears_heart = False
        self._breaks, self._answering = 0, threading.Lock()
        self._speeds_s = self._posture_s = 0.0  # how far each has been judged

    def run(self, source: Iterable[Signal]) -> None:
        """Until the source ends."""
        stopping = threading.Event()
        answering = threading.Thread(target=self._keep_answering, args=(stopping,), daemon=True)
        answering.start()
        try:
            self._follow(*peek(self._timed(source)))
        finally:
            stopping.set()
            answering.join()
        self.people.end()
        if speeds := self._speeds.whole():
            self.events.see(Glimpse(EVERYONE, self._speeds_s, speeds.head(0), None, is_last=True))
        self.has_ended = True
        self._answer()

    def _timed(self, source: Iterable[Signal]) -> Iterator[Signal]:
        for chunk in source:
            self.liveness.note_arrival()
            self._forget_before_a_break()
            self.has_begun = True
            self.health.seen_s += chunk.duration_s
            yield chunk
            if getattr(source, "live", False):
                self.liveness.expect(chunk.duration_s)
        self.liveness.note_arrival()
        self._forget_before_a_break()

    def _forget_before_a_break(self) -> None:
        if self._breaks == self.liveness.breaks:
            return
        for held in (self._echo, self._speeds, self._imu):
            held.clear()
        self.people.forget()
        with self._answering:
            self._breaks = self.liveness.breaks
            self._withdraw(self.liveness.trouble or "the data broke off")

    def _withdraw(self, reason: str) -> None:
        for name in self.answers:
            self._set_answer(name, ValueError(reason))

    def _hold(self, echo: Echo) -> None:
        self.liveness.note_echo(echo)
        self._forget_before_a_break()
        self._echo.add(echo)

    def _follow(self, first: Signal, stream: Iterator[Any]) -> None:
        if isinstance(first, ImuTrack):
            _each(self._see_imu, stream)
        elif isinstance(first, Spectrogram):
            _each(self._see_speeds, stream)
        elif isinstance(first, Frames) and first.geometry.loops > 1:
            self._hears_heart = echoes_per_frame(first.geometry) == 1  # the others need their frames, to take out a hum
            _each(self._hold, echoes(self._glanced(first, stream)))
        elif isinstance(first, Cloud):
            deque(self.people.passing(stream), maxlen=0)
        elif isinstance(first, Report):
            self._follow_reports(self.people.passing(stream))
        else:
            self._hears_heart = True
            stream = self.people.passing(stream)
            self._follow_echoes(self._from_comb(first, stream) if isinstance(first, CombFrames) else echoes(stream))

    def _see_imu(self, track: ImuTrack) -> None:
        if len(track.time_s) > 1:
            self.health.note_imu(track)
            self.liveness.note_imu(track)
            self._forget_before_a_break()
            self._imu.add(track)
            self.pictures.add_imu(track)

    def _see_speeds(self, piece: Spectrogram) -> None:
        self.events.see(Glimpse(EVERYONE, self._speeds_s, piece, None))
        self._speeds_s += piece.duration_s
        self._speeds.add(piece)
        self.pictures.add_spectrogram(piece)

    def _glanced(self, first: Frames, stream: Iterator[Frames]) -> Iterator[Frames]:
        """The frames, once their first antenna has been drawn."""
        geometry = first.geometry
        weights = np.eye(geometry.antennas)[0, :, None].repeat(geometry.range_bins, 1)
        runs = [range(min(_GLANCE_LOOPS, geometry.loops))]
        glance = WireToEcho(geometry.loops, geometry.samples, weights, np.hanning(geometry.samples), runs=runs)
        has_speeds = shows_limbs(geometry)
        for frames in stream if has_speeds else self.people.passing(stream):
            self.health.count(len(frames.whole), int((~frames.whole).sum()))
            self.health.note_clipping(clipped_share_of(frames), frames.duration_s)
            iq = np.where(frames.whole[:, None], glance(*frames.as_sent).to_complex()[:, 0], np.nan)
            echo = Echo(iq, 1 / geometry.frame_period_s, range_axis_m(geometry), geometry.carrier_hz)
            self.pictures.add_echo(echo, has_speeds)
            if has_speeds:
                _each(self.pictures.add_spectrogram, self.people.add(frames))
            yield frames

    def _from_comb(self, first: CombFrames, stream: Iterator[CombFrames]) -> Iterator[Echo]:
        health = self.health
        for reception in receptions(unfrozen(stream)):
            lock = reception.lock
            health.comb_found = bool(lock.is_found[-1])
            health.comb_offset_hz = lock.offset * first.comb.spacing_hz
            health.comb_snr_db = float(10 * np.log10(lock.snr[-1])) if health.comb_found else None
            health.count(0, reception.dropouts)
            yield reception.echo

    def _follow_echoes(self, stream: Iterator[Echo]) -> None:
        first, stream = peek(stream)
        has_speeds = bool(first.carrier_hz and first.rate_hz * LIGHT_MPS / first.carrier_hz / 4 >= LEAST_SPEED_MPS)

        def seen(echo: Echo) -> Echo:
            self.health.count(len(echo.iq), int((~np.isfinite(echo.iq).all(1)).sum()))
            if echo.clipped or self.health.clipped is not None or self.health.comb_found is not None:
                self.health.note_clipping(echo.clipped, echo.duration_s)
            self._hold(echo)
            self.pictures.add_echo(echo, has_speeds)
            return echo

        _each(self._see_speeds, spectrograms(map(seen, stream))) if has_speeds else _each(seen, stream)

    def _follow_reports(self, stream: Iterator[Report]) -> None:
        last: int | None = None

        def seen(report: Report) -> Report:
            nonlocal last
            lost = max(0, report.number - last - 1) if last is not None else 0
            self.health.count(1 + lost, lost)
            last = report.number
            self._draw_report(report)
            return report

        reports = map(seen, stream)
        try:
            _each(self._hold, echoes(reports))
        except ValueError as lack:  # the pictures may still be worth seeing
            self._set_answer("breathing", lack)
            deque(reports, maxlen=0)

    def _draw_report(self, report: Report) -> None:
        if not (geometry := report.geometry):
            return
        if report.range_bins is not None:
            range_m = np.arange(report.range_bins.shape[1]) * geometry.bin_m
            self.pictures.add_echo(
                Echo(report.range_bins[:1], 1 / report.duration_s, range_m, geometry.carrier_hz), False
            )
        elif report.profile_db is not None:
            range_m = np.arange(len(report.profile_db)) * geometry.bin_m
            self.pictures.add_profile(range_m, report.profile_db, report.duration_s)

    def _keep_answering(self, stopping: threading.Event) -> None:
        pause_s = _ANSWER_PAUSE_S
        while not stopping.wait(pause_s):
            started = time.thread_time()
            self._answer()
            pause_s = max(_ANSWER_PAUSE_S, (time.thread_time() - started) * (1 / _ANSWER_DUTY - 1))

    def _answer(self) -> None:
        breaks = self._breaks
        if trouble := self.liveness.trouble:
            with self._answering:
                return self._withdraw(trouble)
        echo, jobs = self._echo.whole(), list[tuple[str, Callable[[Any], Any], Any]]()
        jobs.append(("activity", activity.recognise, self.people.lately() or self._speeds.whole()))
        jobs.append(("posture", chest.recognise_posture, self._imu.whole()))
        jobs.append(("breathing", lambda held: latest_verdict(held.tail(_BREATHING_S), self._settings), echo))
        if echo and self._hears_heart and echo.rate_hz >= heart.SLOWEST_RATE_HZ:
            jobs.append(("heart", heart.listen, echo.tail(_HEART_S)))
        for name, job, held in (each for each in jobs if each[-1]):
            try:
                answer = job(held)
            except (OSError, ValueError) as lack:
                answer = lack
            with self._answering:
                if breaks == self._breaks and not self.liveness.trouble:  # else it is of what came before a break
                    self._set_answer(name, answer)

    def _set_answer(self, name: str, answer: Any) -> None:
        self.answers = self.answers | {name: answer}  # a reader may hold the old one
        if name == "posture" and getattr(answer, "label", None):
            since_s, self._posture_s = self._posture_s, self.health.seen_s
            self.events.add(Event(answer.label, since_s, self._posture_s, answer.scores[answer.label]))
        self._on_answer(name, answer)


def _each(see: Callable[[Any], Any], stream: Iterable[Any]) -> None:
    for item in stream:
        see(item)
