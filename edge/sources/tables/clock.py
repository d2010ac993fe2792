"""When each row of a table was taken: from its best clock, a counter, or a rate."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from ...signals import sampling_of
from ..files.text import number
from ..options import SourceOptions
from .serial_log import MONITOR_TIME
from .table import DAY_S, Table

log = logging.getLogger("lifesign")

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
XSENS_CLOCK = "sampletimefine"
XSENS_MT_TICK_S = 1e-4  # the DOT's clock has the same name, and counts microseconds
_LEAST_DOT_STEP = 4000  # it samples at 120 Hz at most, and an MT at 2.5 Hz or more
_CLOCK_NAME = re.compile(
    r"time|stamp|epoch|elapsed|clock|tick|zeit|temps|^(t|ts|ms|us|millis|micros|seconds?|sec|date)$"
)
_COUNTER_NAME = re.compile(r"(packet|sample|frame)?(counter|count|index|number|no|nr)|samples?|seq(uence)?|n")
_NAMED_UNITS = {"second": "s", "millis": "ms", "micros": "us", "nanos": "ns"}
_PREFERRED = ("secondselapsed", XSENS_CLOCK, "acc", "sensor", "epoch")  # among clocks that tick as evenly
_RATE = re.compile(
    r"(?<![^\W_])(?:(?:update|output|sampl\w*|data|log\w*|measur\w*|record\w*|acq\w*)[ _]?(?:rate|freq\w*)"
    r"|(?<!\w )(?:rate|frequency)|odr|fs)"
    r"(?: ?[(\[]hz[)\]])?[^\w\n]*(\d+(?:[.,]\d+(?= ?k?hz|\W*$)|\.\d+)?) ?(k(?=hz))?",
    re.IGNORECASE | re.MULTILINE,
)
_ANY_RATE = re.compile(r"(?<![\w.,-])(\d{1,5}(?:[.,]\d{1,6})?) ?hz\b", re.IGNORECASE)
_OF_A_FILTER = re.compile(r"filt|pass|cut|band|notch|[lh]pf|mains|\bbw\b", re.IGNORECASE)
_USUAL_STEPS_S = (1 / 4000, 1 / 4)  # a factor of a thousand, so one unit fits
_EVEN_SHARE, _JITTER = 0.7, 0.1
_RATE_TOLERANCE = 0.1  # a sensor's own clock can be 4% off
_SLOWEST_HZ, _SURPRISING_HZ = 0.5, 1100.0


@dataclass(frozen=True)
class Clock:
    """How a table's times are found."""

    column: int | None
    tick_s: float | None
    """None if the column only counts, or there is none."""
    rate_hz: float | None
    words: str


def find_clock(table: Table, options: SourceOptions, fastest_hz: float, like: str | None = None) -> Clock:
    """`like` is the name of a clock that another file has, and that this one should share."""
    stated_hz = _stated_rate_hz(table)
    rate_hz, column = options.rate_hz or stated_hz, _best_clock(table, like)
    ticks = None if column is None else _unwrapped(table.sampled([column])[:, 0], table, column)
    step = None if ticks is None else _usual_step(ticks)
    is_coarse = ticks is not None and np.mean(np.diff(ticks) == 0) > 0.5
    tick_s = _tick_s(table, column, step, options, stated_hz) if column is not None and step else None

    if rate_hz and (options.rate_hz or not tick_s or is_coarse):
        counter = column if ticks is not None and _can_count(ticks) else _counter(table)
        counted = "" if counter is None else f", counted by {table.texts([counter])}"
        return Clock(
            counter, None, rate_hz, f"{rate_hz:g} Hz {'as given' if options.rate_hz else 'as stated'}{counted}"
        )
    if column is None and (named_hz := _only_rate_hz(table.title)):
        return Clock(_counter(table), None, named_hz, f"{named_hz:g} Hz as the title says")
    if column is None:
        raise ValueError("there is no time column that advances; give the rate with --sample-rate")
    if not step:
        raise ValueError("the clock is too coarse to show the rate; give it with --sample-rate")
    name = table.texts([column])
    if not tick_s:
        raise ValueError(f"{name} goes in steps of {step:g}, in no clear unit; give --time-unit, or --sample-rate")
    found_hz = 1 / (step * tick_s)
    if not _SLOWEST_HZ <= found_hz <= fastest_hz:
        mend = "give --time-unit, or --sample-rate"
        raise ValueError(f"{name} gives {found_hz:.4g} samples a second, which cannot be right; {mend}")
    if stated_hz and abs(found_hz / stated_hz - 1) > _RATE_TOLERANCE:
        log.warning(
            "the file states %g Hz, and %s gives %.4g, which is used; --sample-rate changes that",
            stated_hz,
            name,
            found_hz,
        )
    elif found_hz > _SURPRISING_HZ and not (stated_hz or options.time_unit or _stated_unit(table, column)):
        log.warning(
            "%s has no unit, and is taken to give %.4g Hz; --time-unit or --sample-rate changes that", name, found_hz
        )
    unit = next((name for name, seconds in UNITS_S.items() if seconds == tick_s), f"{1e3 * tick_s:g} ms")
    return Clock(column, tick_s, None, f"{name}, in {unit}")


def times_s(clock: Clock, table: Table, values: dict[int, np.ndarray]) -> np.ndarray:
    count = len(next(iter(values.values())))
    if clock.column is None:
        return np.arange(count) / (clock.rate_hz or 1)
    ticks = _unwrapped(values[clock.column], table, clock.column)
    if clock.tick_s:
        return _evened(ticks) * clock.tick_s
    steps = np.nan_to_num(np.diff(ticks) / (_usual_step(ticks) or 1), nan=1)
    return np.r_[0, np.cumsum(np.maximum(steps.round(), 1))] / (clock.rate_hz or 1)


def _stated_rate_hz(table: Table) -> float | None:
    rates = [number(value) * (1e3 if kilo else 1) for value, kilo in _RATE.findall(table.title)]
    for column, heading in enumerate(table.headings):
        if heading.name.replace(" ", "") in ("logfreq", "samplerate", "samplingrate"):
            rates.append(float(table.sampled([column])[0, 0]))
    return next((rate for rate in rates if _SLOWEST_HZ <= rate < 1e6), None)


def _only_rate_hz(title: str) -> float | None:
    """A lone figure in Hz is the rate, unless the words before it make it a filter's."""
    figures = {
        number(found[1])
        for found in _ANY_RATE.finditer(title)
        if not _OF_A_FILTER.search(title[max(0, found.start() - 30) : found.end()].rpartition("\n")[2])
        and not re.match(r" ?(low|high|band|notch|[lh]pf|cut|mains)", title[found.end() :], re.IGNORECASE)
    }
    return figures.pop() if len(figures) == 1 and min(figures) >= _SLOWEST_HZ else None


def _can_count(ticks: np.ndarray) -> bool:
    """Whether lost samples show in it."""
    ticks = ticks[np.isfinite(ticks)]
    return _evenness(ticks) > _EVEN_SHARE and not (np.diff(ticks) < 0).any()


def _squeezed(table: Table, column: int) -> str:
    return table.headings[column].name.replace(" ", "")


def _is_time_of_day(table: Table, column: int) -> bool:
    return sum(":" in cell for cell in table.cells(column)) > len(table.sample) / 2


def _best_clock(table: Table, like: str | None) -> int | None:
    """A sensor's own clock ticks more evenly than that of the phone which received the samples."""
    if "time" in table.named:
        return table.named["time"][0]
    ranks = {}
    for column, heading in enumerate(table.headings):
        name = _squeezed(table, column)
        is_first_unnamed = not table.has_header and column == 0
        if _CLOCK_NAME.search(name) or heading.unit in UNITS_S or is_first_unnamed or _is_time_of_day(table, column):
            ticks = _unwrapped(table.sampled([column])[:, 0], table, column)
            steps = np.diff(ticks[np.isfinite(ticks)])
            if len(steps) >= len(ticks) / 3 and (steps > 0).any() and np.mean(steps < 0) < _JITTER:
                liking = next((-at for at, part in enumerate(_PREFERRED) if part in name), -len(_PREFERRED))
                is_own = heading.text != MONITOR_TIME
                standing = (heading.text == like, is_own, not (steps < 0).any())
                ranks[column] = (*standing, round(_evenness(ticks), 1), liking, np.mean(steps > 0))
    return max(ranks, key=ranks.__getitem__, default=None)


def _counter(table: Table) -> int | None:
    for column in range(len(table.headings)):
        if _COUNTER_NAME.fullmatch(_squeezed(table, column)):
            counts = _unwrapped(table.sampled([column])[:, 0], table, column)
            if _usual_step(counts) == 1 and (np.diff(counts) > 0).mean() > 1 - _JITTER:
                return column
    return None


def _stated_unit(table: Table, column: int) -> str:
    name = _squeezed(table, column)
    by_name = next(
        (unit for word, unit in reversed(_NAMED_UNITS.items()) if word in name), name if name in UNITS_S else ""
    )
    return "s" if _is_time_of_day(table, column) else table.headings[column].unit or by_name


def _tick_s(table: Table, column: int, step: float, options: SourceOptions, stated_hz: float | None) -> float | None:
    """A rate that the file states outweighs a guess, but not a unit that it states."""
    unit = options.time_unit or _stated_unit(table, column)
    if unit in UNITS_S or unit == "counts":
        return UNITS_S.get(unit)
    if stated_hz:
        choices_s = (*UNITS_S.values(), XSENS_MT_TICK_S)
        return next((tick_s for tick_s in choices_s if abs(step * tick_s * stated_hz - 1) < _RATE_TOLERANCE), None)
    if _squeezed(table, column) == XSENS_CLOCK:
        return UNITS_S["us"] if step >= _LEAST_DOT_STEP else XSENS_MT_TICK_S
    shortest_s, longest_s = _USUAL_STEPS_S
    return next((each for each in UNITS_S.values() if shortest_s < step * each <= longest_s and step != 1), None)


def _unwrapped(ticks: np.ndarray, table: Table, column: int) -> np.ndarray:
    """A time of day begins again at midnight, and a counter when its bits run out."""
    known = np.flatnonzero(np.isfinite(ticks))
    top = ticks[known].max(initial=1)
    period = (
        DAY_S
        if _is_time_of_day(table, column)
        else next((2.0**bits for bits in (8, 16, 24, 32) if top < 2**bits), np.inf)
    )
    wraps = np.cumsum(np.diff(ticks[known], prepend=ticks[known[:1]]) < -0.9 * period)
    ticks = ticks.copy()
    ticks[known[wraps > 0]] += period * wraps[wraps > 0]
    return ticks


def _evened(ticks: np.ndarray) -> np.ndarray:
    """Under a clock that is far coarser than the samples, they are spread evenly."""
    steps = np.diff(ticks[np.isfinite(ticks)])
    edges = 1 + np.flatnonzero(np.diff(ticks) > 0)
    if not len(steps) or np.mean(steps == 0) <= 0.5 or (steps < 0).any() or len(edges) < 2:
        return ticks
    step = (ticks[edges[-1]] - ticks[edges[0]]) / (edges[-1] - edges[0])
    return ticks[edges[0]] + (np.arange(len(ticks)) - edges[0]) * step


def _usual_step(ticks: np.ndarray) -> float | None:
    ticks = _evened(ticks)
    ticks = ticks[np.isfinite(ticks)]
    return sampling_of(ticks)[0] if np.mean(np.diff(ticks, prepend=np.inf) > 0) >= 0.4 else None


def _evenness(ticks: np.ndarray) -> float:
    """The share of the steps that are a whole number of the usual one."""
    steps = np.diff(ticks[np.isfinite(ticks)])
    if not (steps > 0).any():
        return 0.0
    multiples = steps / np.median(steps[steps > 0])
    return float(np.mean((np.abs(multiples - multiples.round()) < _JITTER) & (multiples > 0.5)))
