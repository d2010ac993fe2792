"""The heartbeat of someone who breathes, and how far a chest moves."""

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ...dsp.arcs import fit_arc
from ...dsp.spectra import demodulated
from ...dsp.vectors import TINY
from ..result import RhythmKind
from ..settings import BAND_PER_MIN, PULSE_PER_MIN

_HEART_HZ = (0.62, 3.4)
_SLOWEST_HEART_HZ = 0.53  # one too slow to be listed must not be doubled either
_COARSEST_HZ = 0.06  # a shorter stretch cannot part a pulse from the breathing's harmonics
_FINE_GRID = 8192
_PROMINENCE = 14.0  # over the median power of its surroundings
_SURROUNDINGS_HZ = 0.5
_SKIRT_HZ = 0.13  # a weaker peak this close to a line is part of it
_SAME_RATE = 0.03
_FIDGET = 4.0  # times the median acceleration; more must not drown the pulse
_LOCKED_HARMONICS = 12
_WANDER_HZ = 0.12
_LEAST_EVENNESS = 0.85  # a steady line has 1, and noise 0.79
_LARGEST_PULSE_M, _SMALLEST_BREATH_M = 0.0006, 0.001  # from peak to peak
_TELLING_RAD = 0.2  # a shorter arc does not show its radius


def heart_rate_hz(motion: np.ndarray, rate_hz: float, breathing_hz: float) -> float | None:
    """A line in the chest's acceleration that stands clear of its surroundings, and keeps no step with the breath."""
    resolution_hz = rate_hz / len(motion)
    if resolution_hz > _COARSEST_HZ or rate_hz < 2 * _HEART_HZ[1] or len(motion) > _FINE_GRID / 2:
        return None
    bends = np.diff(motion, 2)
    limit = _FIDGET * np.median(np.abs(bends))
    bends = _out_of_step(np.clip(bends, -limit, limit), motion[1:-1], breathing_hz / rate_hz)
    power = np.abs(np.fft.rfft(bends * np.hanning(len(bends)), _FINE_GRID)) ** 2 + TINY
    grid_hz = np.fft.rfftfreq(_FINE_GRID, 1 / rate_hz)

    def prominence(at_hz: float, share: float = 0.0) -> float:
        line = np.abs(grid_hz - at_hz) <= share * at_hz + grid_hz[1]
        return float(
            power[line].max(initial=0) / np.median(power[np.abs(grid_hz - min(at_hz, grid_hz[-1])) < _SURROUNDINGS_HZ])
        )

    skirt = round(_SKIRT_HZ / grid_hz[1])
    is_peak = power == np.lib.stride_tricks.sliding_window_view(np.pad(power, skirt), 2 * skirt + 1).max(1)
    from_harmonic_hz = np.abs(grid_hz - np.round(grid_hz / breathing_hz) * breathing_hz)
    is_clear = from_harmonic_hz > 0.6 * resolution_hz + 0.01 * grid_hz
    in_band = (grid_hz >= max(_HEART_HZ[0], 1.5 * breathing_hz)) & (grid_hz <= _HEART_HZ[1])
    standing = [
        peak for peak in np.flatnonzero(in_band & is_peak & is_clear) if prominence(grid_hz[peak]) > _PROMINENCE
    ]
    if not standing:
        return None
    # A pulse has harmonics of its own, which acceleration lifts; displacement favours the fundamental.
    displacement = power / (grid_hz + TINY**0.25) ** 4
    peak = max(standing, key=lambda peak: displacement[peak])
    for slower_hz in (grid_hz[peak] / 2, grid_hz[peak] / 3):
        hidden = displacement[np.abs(grid_hz / slower_hz - 1) < _SAME_RATE].max()
        could_hide = slower_hz > _SLOWEST_HEART_HZ and hidden > displacement[peak]
        if could_hide or prominence(grid_hz[peak] + slower_hz, _SAME_RATE / 2) > _PROMINENCE:
            return None
    # A heart beats all the time, while uneven breaths make their lines in spurts.
    strength = np.abs(demodulated(bends[:, None], grid_hz[peak] / rate_hz, _WANDER_HZ / rate_hz))
    return float(grid_hz[peak]) if strength.mean() ** 2 > _LEAST_EVENNESS * np.mean(strength**2) else None


def _out_of_step(bends: np.ndarray, motion: np.ndarray, breaths_per_sample: float) -> np.ndarray:
    """Without all that repeats with each breath, however uneven the breaths are."""
    breath = demodulated(motion[:, None] - motion.mean(), breaths_per_sample, breaths_per_sample / 3)[:, 0]
    turns_rad = np.angle(breath) + 2 * np.pi * breaths_per_sample * np.arange(len(motion))
    waves = np.abs(breath)[:, None] * np.exp(1j * np.outer(turns_rad, np.arange(1, _LOCKED_HARMONICS + 1)))
    waves = np.c_[waves.real, waves.imag]
    return bends - waves @ np.linalg.lstsq(waves, bends, rcond=None)[0]


def kind_of(iq: np.ndarray, rate_hz: float, rhythm_hz: float, carrier_hz: float | None) -> RhythmKind:
    """Where the rates of breaths and pulses overlap, only the size of the motion in its bin tells them apart."""
    if rhythm_hz < PULSE_PER_MIN[0] / 60:
        return "breathing"
    arc = fit_arc(iq)
    line = demodulated(arc.phase_rad[:, None] - arc.phase_rad.mean(), rhythm_hz / rate_hz, rhythm_hz / rate_hz / 4)
    swing_rad = 4 * np.median(np.abs(line))
    if carrier_hz and arc.has_scale and swing_rad > _TELLING_RAD:
        swing_m = swing_rad * LIGHT_MPS / carrier_hz / (4 * np.pi)
        if not _LARGEST_PULSE_M < swing_m < _SMALLEST_BREATH_M:
            return "pulse" if swing_m <= _LARGEST_PULSE_M else "breathing"
    return "pulse" if rhythm_hz > BAND_PER_MIN[1] / 60 else "unsure"
