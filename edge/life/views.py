"""The real series in which a range bin's breathing may show.

Motion of a fraction of a wavelength moves the echo along a line. Larger motion winds it round, and shows in the phase,
but about a centre that depends on what else is at that range. So each bin is viewed in several ways.
"""

import numpy as np

from ..dsp.arcs import circle_centres, main_axis, unwrapped_phase_rad
from ..dsp.smoothing import running_mean

PHASE_VIEWS = (4, 5, 6)
_PRIORS = np.array([2, 2, 2, 1, 2, 2, 1, 1]) / 13
_FAINT_PRIORS = np.array([1, 1, 1, 1e-9, 1e-9, 1e-9, 1e-9, 1e-9]) / 3


def view_priors(iq: np.ndarray) -> np.ndarray:
    """(view, bins). Where the echo is little more than well-behaved noise, only a faint line can hide in it."""
    offsets = iq - iq.mean(0)
    power = np.abs(offsets) ** 2
    is_white = np.abs((offsets[1:] * offsets[:-1].conj()).sum(0)) < 0.25 * power.sum(0)
    is_mild = (power**2).mean(0) < 2.6 * power.mean(0) ** 2
    is_narrow = power.mean(0) < 0.2 * np.abs(iq.mean(0)) ** 2
    return np.where(is_white & is_mild & is_narrow, _FAINT_PRIORS[:, None], _PRIORS[:, None])


def views(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    """(time, view, bins)"""
    offsets = iq - (np.median(iq.real, 0) + 1j * np.median(iq.imag, 0))
    reach = np.abs(offsets) + 1e-290
    limited = _along_motion(offsets * np.minimum(1, 2 * np.median(reach, 0) / reach), rate_hz)
    lines = [(limited * np.exp(1j * np.pi * third / 3)).real for third in range(3)]
    calm_line = _along_motion(_calmed(iq, rate_hz), rate_hz).real
    phases = unwrapped_phase_rad(np.concatenate([iq, iq - circle_centres(iq), offsets], 1))
    phases = _speed_limited(_calmed(phases, rate_hz), rate_hz)
    level = np.log(np.abs(iq) + 1e-3 * np.abs(iq).mean(0) + 1e-290)
    return np.stack([*lines, calm_line, *np.split(phases, 3, 1), level], 1)


def _along_motion(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    """Turned so that most of the motion lies on the real axis."""
    motion = running_mean(iq, round(0.4 * rate_hz)) - running_mean(iq, round(6 * rate_hz))
    return iq / main_axis(motion)


def _steps_and_speed(series: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    steps = np.diff(series, axis=0, prepend=series[:1])
    return steps, np.abs(running_mean(steps, round(0.3 * rate_hz))) + 1e-140


def _calmed(series: np.ndarray, rate_hz: float) -> np.ndarray:
    """Weights each stretch down by its liveliness, so that a fidget does not drown a minute of breathing."""
    steps, speed = _steps_and_speed(series, rate_hz)
    lively = np.maximum(running_mean(speed**2, round(1.5 * rate_hz)), 1e-280)
    return np.cumsum(steps * np.minimum(1, 4 * np.median(lively, 0) / lively), 0)


def _speed_limited(series: np.ndarray, rate_hz: float) -> np.ndarray:
    """Keeps little more than the direction of motion, which phase slips cannot spoil."""
    steps, speed = _steps_and_speed(series, rate_hz)
    return np.cumsum(steps * np.minimum(1, 1.5 * np.median(speed, 0) / speed), 0)
