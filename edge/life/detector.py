"""The verdict: a series of looks at a growing echo, which ends as soon as it can."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..dsp.arcs import chest_phase_rad, main_axis
from ..frontend import echoes
from ..signals import Echo, Signal
from . import cleaning, sway
from .health import QUIET_S, doubt_about, fault, lost_rows, stretch_to_judge, wanted_bins
from .look import Look
from .movement import movement
from .result import Evidence, LifeResult, Person
from .rhythm import Spectra
from .schedule import WINDOW_S, windows

# A Bayes factor passes 1 / p with a chance of at most p. That bound is loose; this much of the slack is used, as
# measured on simulated empty scenes.
_SLACK = 1.7
_SHORT_LOOK_PENALTY = 1.0  # most of the false alarms are spent on the long looks, where the faint are found
_DOUBT = 0.7


def detect(
    source: Signal | Iterable[Signal],
    *,
    range_m: tuple[float, float] | None = None,
    false_alarm: float = 0.01,
    airborne: bool = False,
    on_find: Callable[[LifeResult], None] | None = None,
) -> LifeResult:
    """Is someone breathing, where, and how fast?

    `false_alarm` is the chance of `person` in an empty scene, over all bins and all looks, however long the source.
    `airborne` cancels the radar's own motion even where the echo does not prove it. `on_find` hears of a person at
    once; the rest of that minute only refines the figures.
    """
    if not 1e-9 <= false_alarm <= 0.5:
        raise ValueError(f"the false-alarm rate is {false_alarm:g}; give a share from 1e-9 to 0.5, such as 0.01")
    search = _Search(range_m, -math.log(false_alarm) - _SLACK, airborne)
    for end_s, lengths_s, window in windows(echoes(source)):
        search.consider(end_s, lengths_s, window)
        if on_find and search.found_after_s == end_s:
            on_find(search.result())
        if search.found_after_s and end_s >= WINDOW_S - 0.5:
            break
    return search.result()


class _Search:
    def __init__(self, range_m: tuple[float, float] | None, threshold: float, airborne: bool) -> None:
        self._range_m, self._threshold, self._airborne = range_m, threshold, airborne
        self.found_after_s: float | None = None
        self._best: tuple[float, Look, float] | None = None  # score, look, end time
        self._looks: list[tuple[float, float]] = []
        self._latest: tuple[Echo, np.ndarray, np.ndarray | None] | None = None  # raw, cleaned, platform phase
        self._moving: tuple[float, int] = (0.0, 0)
        self._trouble: str | None = None
        self._end_s, self._quiet = 0.0, False

    def consider(self, end_s: float, lengths_s: tuple[int, ...], window: Echo) -> None:
        self._end_s, self._window, self._wanted = end_s, window, wanted_bins(window, self._range_m)
        self._trouble = fault(window, self._wanted)
        if self._trouble:
            return
        iq = cleaning.fill_gaps(window.iq)
        iq = cleaning.without_spikes(iq / np.abs(iq).max())
        platform_rad = sway.platform_phase_rad(iq, window.rate_hz, self._airborne)
        iq = iq if platform_rad is None else sway.cancel(iq, platform_rad)
        iq = cleaning.without_leaks(iq, self._wanted, window.rate_hz)
        self._latest = (window, iq, platform_rad)
        # Looks after the first minute share what is left of the false alarms, in parts that add up for ever.
        later = max(0, math.ceil((end_s - WINDOW_S - 0.5) / 30))
        penalty = math.log(2 * later * (later + 1)) if later else 0.0
        for length_s in lengths_s:
            if not (rows := stretch_to_judge(window, length_s)):
                continue
            look = Look(iq[rows], self._wanted, window.rate_hz)
            score = look.log_evidence - penalty - _SHORT_LOOK_PENALTY * (length_s < 30 or length_s < lengths_s[0])
            self._looks.append((end_s, score))
            if self._best is None or score > self._best[0]:
                self._best = (score, look, end_s)
            if score > self._threshold and not self.found_after_s:
                self.found_after_s = end_s
        if end_s > WINDOW_S - 0.5:
            self._note_movement()

    def _note_movement(self) -> None:
        if self._latest and not self.found_after_s:
            window, iq, _ = self._latest
            if not stretch_to_judge(window, WINDOW_S):
                return
            moving = movement(iq[~lost_rows(window.iq)], window.rate_hz) * self._wanted
            self._moving = max(self._moving, (float(moving.max()), int(moving.argmax())))
            self._quiet = self._quiet or (window.duration_s >= QUIET_S and not doubt_about(window, self._wanted))

    def result(self) -> LifeResult:
        if self._best is None or self._latest is None:
            reason = self._trouble or "the signal is missing or frozen for too long; check the link and measure again"
            return LifeResult("inconclusive", reason, observed_s=self._end_s)
        (score, look, _), (window, _, platform_rad) = self._best, self._latest
        breathers = look.breathers(self._threshold)
        result = LifeResult(
            "none",
            "no breathing or movement showed; this does not prove that nobody is there",
            score / math.log(10),
            self._threshold / math.log(10),
            decided_after_s=self.found_after_s or self._end_s,
            observed_s=self._end_s,
            sway_cancelled=platform_rad is not None,
            evidence=self._evidence(round(breathers[0].position)),
        )
        if self.found_after_s:
            hearts_hz = [look.heart_rate_hz(breather) for breather in breathers]
            people = tuple(
                Person(self._metres(breather.position), 60 * breather.rate_hz, heart_hz and 60 * heart_hz)
                for breather, heart_hz in zip(breathers, hearts_hz, strict=True)
            )
            return replace(result, verdict="person", reason="a breathing rhythm", people=people, **vars(people[0]))
        if self._end_s <= WINDOW_S - 0.5:
            self._note_movement()
        doubt = self._trouble or doubt_about(window, self._wanted)
        if not doubt and self._moving[0] > 1:
            reason = "something moves, without a breathing rhythm; measure again when all is still"
            return replace(result, verdict="movement", reason=reason, range_m=self._metres(self._moving[1]))
        if not self._quiet:
            doubt = doubt or f"nothing showed in {self._end_s:.0f} s, which is too short to say; measure for a minute"
        elif score > self._threshold - _DOUBT:
            doubt = doubt or "there is a faint rhythm, too weak to call; measure again"
        elif platform_rad is not None and Spectra(platform_rad[:, None], window.rate_hz).evidence()[0][0] > 4:
            doubt = doubt or "the radar sways at a breathing rate, which could hide a person; land and measure again"
        return replace(result, verdict="inconclusive", reason=doubt, decided_after_s=None) if doubt else result

    def _metres(self, position: float) -> float | None:
        axis = self._window.range_m
        return None if axis is None else float(np.interp(position, np.arange(len(axis)), axis))

    def _evidence(self, index: int) -> Evidence:
        assert self._best
        _, look, end_s = self._best
        rates_hz, power = look.motion_power()
        time_s = end_s + np.arange(-len(look.iq), 0) / look.rate_hz
        z, carrier_hz = look.iq[:, index], self._window.carrier_hz
        trace, unit = chest_phase_rad(z), "phase, rad"
        if np.abs(z).std() > 0.3 * np.ptp(trace) * np.abs(z).mean() / 4:  # a line rather than an arc
            trace, unit = (
                ((z - z.mean()) / main_axis(z - z.mean())).real,
                "echo, relative",
            )
        elif carrier_hz and np.ptp(trace) > 1:
            trace, unit = trace * 1e3 * LIGHT_MPS / carrier_hz / (4 * np.pi), "displacement, mm"
        looks = [(time, score / math.log(10)) for time, score in self._looks]
        motion_db = 10 * np.log10(power + 1e-12 * power.max() + 1e-280)
        return Evidence(
            60 * rates_hz, self._window.range_m, motion_db, index, time_s, trace - trace.mean(), unit, looks
        )
