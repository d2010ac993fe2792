"""From an echo to the chest's displacement, its sounds, and the heart rate."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS
from lifesign.kernels import BandPass

from ..dsp import filters
from ..dsp.arcs import fit_arc
from ..dsp.runs import true_runs
from ..dsp.smoothing import running_mean
from ..dsp.spectra import peak_position
from ..frontend import echoes
from ..frontend.ranges import NEAREST_M
from ..frontend.splitting import echoes_per_frame
from ..signals import Echo, Frames, Signal, first_seconds, peek
from .scalogram import COLUMN_S, beats, bursts, mean_beats, scalogram

SLOWEST_RATE_HZ = 170.0
"""`listen` needs this many echoes a second, since heart sounds reach 80 Hz."""
SHORTEST_S, LONGEST_S = 4.5, 60.0
_FASTEST_CHEST_MPS = 0.04
_BASELINE_S, _STRAY_S = 2.0, 0.05
_STRAY_RATIO, _LEAST_STRAY = 12.0, 0.15  # of the usual distance from the arc, and of its radius
_MOST_STRAYS = 0.25  # with more, there is no arc to stray from
_COUNTS_PER_RAD = 2**16
_OTHER_MOVER_RATIO, _BODY_M = 0.002, 0.6


@dataclass(frozen=True)
class HeartTraces:
    rate_hz: float
    displacement: np.ndarray
    sound: np.ndarray
    unit: str
    """Of both: µm, or mrad if the carrier is unknown or the arc too short to show its centre."""
    scalogram: np.ndarray
    first_sounds_s: np.ndarray
    signatures: np.ndarray


@dataclass(frozen=True)
class HeartResult:
    """What `listen` found: the heart rate, and the range of the chest."""

    beats_per_min: float | None = None
    range_m: float | None = None
    reason: str | None = None
    """Why there is no rate."""
    other_movers_m: tuple[float, ...] = ()
    """Where else something moved or breathed."""
    evidence: HeartTraces | None = field(default=None, repr=False, compare=False)


def listen(source: Signal | Iterable[Signal], track: int | None = None) -> HeartResult:
    """The heart rate, from the longest stretch of the first minute in which the chest stayed in place.

    It is of the chest that moves most, unless `track` names someone in raw frames.
    """
    raw, chunks = peek(source)
    if track:
        from ..tracks import own_echo  # only raw frames need its kernels

        chunks = iter([own_echo(first_seconds(chunks, LONGEST_S), track)])
    first, stream = peek(echoes(chunks))
    if first.rate_hz < SLOWEST_RATE_HZ:
        mend = "record at 200, as the heart-sound and door presets do"
        return HeartResult(reason=f"{first.rate_hz:.3g} frames a second are too slow for heart sounds; {mend}")
    echo = Echo.join(peek(first_seconds(stream, LONGEST_S))[1])
    lost = ~np.isfinite(echo.iq).all(1)
    if echo.duration_s < SHORTEST_S:
        return HeartResult(reason=f"{echo.duration_s:.1f} s is too short; record 10 s")
    if lost.mean() > 0.02:
        return HeartResult(reason=f"{lost.mean():.0%} of the frames were lost; see `lifesign doctor`")
    index, others_m, range_m = _find_chest(echo, ~lost)
    rad_per_m = 4 * np.pi * (echo.carrier_hz or 77e9) / LIGHT_MPS
    times = np.arange(len(lost))
    arc = fit_arc(echo.iq[~lost, index].astype(complex))
    phase_rad, across = (np.interp(times, times[~lost], values) for values in (arc.phase_rad, arc.across))
    phase_rad = _without_strays(phase_rad, across, echo.rate_hz)
    still = _longest_still(phase_rad / rad_per_m, np.abs(np.nan_to_num(echo.iq[:, index])), echo.rate_hz)
    if (still.stop - still.start) / echo.rate_hz < max(SHORTEST_S, min(0.75 * echo.duration_s, 7.5)):
        return HeartResult(None, range_m, "the person moved, or nobody is there; stand still for 10 s", others_m)
    phase_rad = phase_rad[still] - phase_rad[still.start]
    per_frame = echoes_per_frame(raw.geometry) if isinstance(raw, Frames) else 1
    sound_rad, noise = (
        _without_frame_hum(_band_passed(values, echo.rate_hz), per_frame)
        for values in (phase_rad, across[still] - across[still.start])
    )
    amplitude = scalogram(sound_rad, echo.rate_hz)
    is_spoilt = bursts(amplitude, scalogram(noise, echo.rate_hz))
    columns = beats(amplitude, is_spoilt)
    scale, unit = (1e6 / rad_per_m, "µm") if echo.carrier_hz and arc.has_scale else (1e3, "mrad")
    signatures = mean_beats(amplitude, columns, is_spoilt)
    traces = HeartTraces(
        echo.rate_hz, scale * phase_rad, scale * sound_rad, unit, amplitude, columns * COLUMN_S, signatures
    )
    if len(columns) < 4:
        return HeartResult(None, range_m, "no heart sounds stand out; face the radar at about 50 cm", others_m, traces)
    return HeartResult(60 / (float(np.diff(columns[1:]).mean()) * COLUMN_S), range_m, None, others_m, traces)


def _find_chest(echo: Echo, good: np.ndarray) -> tuple[int, tuple[float, ...], float | None]:
    """The bin that moves most for most of the time: the strongest is as likely to be a wall."""
    slow = echo.iq[good][:: max(1, round(echo.rate_hz / 10))]
    changes = np.abs(slow[4:] - slow[:-4]) ** 2
    motion = np.median(changes, 0)
    if echo.range_m is None:
        return int(motion.argmax()), (), None
    motion = motion * (echo.range_m >= min(NEAREST_M, echo.range_m[-1]))
    index = int(motion.argmax())
    busy = np.quantile(changes[len(changes) // 3 :], 0.8, 0) * (np.abs(echo.range_m - echo.range_m[index]) > _BODY_M)
    is_other = (busy > max(_OTHER_MOVER_RATIO * motion[index], 30 * np.median(motion))) & (busy >= np.roll(busy, 1))
    is_other[-2:] = False  # the FFT wraps round, so what is near the radar shows here too
    others = np.flatnonzero(is_other & (busy > np.roll(busy, -1)))
    # The chest's own echo by way of a wall moves in step with it.
    steps = np.angle(slow[1:, [index, *others]] * slow[:-1, [index, *others]].conj())
    likeness = np.abs(steps[:, 0] @ steps[:, 1:]) / (
        np.linalg.norm(steps[:, 0]) * np.linalg.norm(steps[:, 1:], axis=0) + 1e-30
    )
    others_m = tuple(echo.range_m[others[likeness < 0.9]].tolist())
    return index, others_m, float(np.interp(peak_position(motion, index), np.arange(len(motion)), echo.range_m))


def _without_strays(phase_rad: np.ndarray, across: np.ndarray, rate_hz: float) -> np.ndarray:
    """Bridge the moments when strong interference threw the echo off its arc, where the phase may also have slipped."""
    baseline = running_mean(across[:, None], round(_BASELINE_S * rate_hz))[:, 0]
    distance = np.abs(across - baseline)
    is_off = distance > max(_STRAY_RATIO * np.median(distance), _LEAST_STRAY)
    is_off = running_mean(is_off[:, None].astype(float), max(3, round(_STRAY_S * rate_hz)))[:, 0] > 1e-9
    if not 0 < is_off.mean() < _MOST_STRAYS:
        return phase_rad
    times = np.arange(len(phase_rad))
    return np.interp(times, times[~is_off], np.unwrap(phase_rad[~is_off]))


def _longest_still(displacement_m: np.ndarray, level: np.ndarray, rate_hz: float) -> slice:
    speed_mps = np.abs(np.diff(displacement_m, prepend=displacement_m[0])) * rate_hz
    speed_mps, level = running_mean(np.stack([speed_mps, level], 1), round(0.25 * rate_hz)).T
    still = (speed_mps < _FASTEST_CHEST_MPS) & (level > 0.1 * np.median(level))
    runs = true_runs(still)
    if not len(runs):
        return slice(0, 0)
    # The last of a movement would be far louder than the heart.
    (start, stop), margin = runs[np.diff(runs).argmax()], round(0.4 * rate_hz)
    return slice(start + margin * (start > 0), max(0, stop - margin * (stop < len(still))))


def _band_passed(phase_rad: np.ndarray, rate_hz: float) -> np.ndarray:
    lead = round(0.5 * rate_hz)  # a mirrored run-in, so that the filter does not ring at the start
    counts = np.r_[-phase_rad[lead:0:-1], phase_rad] * _COUNTS_PER_RAD
    counts = np.rint(counts - counts[0]).clip(-(2**27), 2**27).astype(np.int32)[:, None]
    return BandPass(filters.heart_sounds(rate_hz), 1)(counts)[lead:, 0] / _COUNTS_PER_RAD


def _without_frame_hum(sound: np.ndarray, per_frame: int) -> np.ndarray:
    """A chip's phase drifts by some milliradians through each frame, which is as loud as a heart."""
    if per_frame == 1:
        return sound
    places = np.arange(len(sound)) % per_frame
    return np.asarray(sound - (np.bincount(places, sound) / np.bincount(places))[places])
