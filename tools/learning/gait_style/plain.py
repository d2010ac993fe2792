"""A plain way from joints to a radar's signal, for testing only: one steady point on each joint, and no beam."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import stft

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import radars
from lifesign.edge.sim.bodies import Body
from lifesign.edge.sim.indoors.figures import RATE_HZ
from lifesign.firmware_cfg import preset
from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..shared.simulated import lightly_seen
from .captures import before_the_radar

RADARS = ("gait-18xx", "door-68xx", "cw", "stft", "painted")
_NEAREST_M, _HEIGHTS_M = (1.5, 3.5), (0.7, 1.5)
_TRUNK_ECHOES = [0.8, 1.0, 0.4]
_ARM_ECHOES, _LEG_ECHOES = [0.3, 0.2, 0.1], [0.4, 0.3, 0.2, 0.1]
_EVENNESS = (0.3, 1.3)  # a power of those echoes: from nearly alike to a trunk that outshines the rest
_COUNTS_AT_1_M = 600
_CW_HZ, _STFT_HZ, _STFT_WINDOW_S = 24e9, 60e9, 0.08
_COLUMN_S = 0.025
_PAINTED_MPS, _BRUSH_MPS, _PAINTED_FLOOR = np.linspace(-6, 6, 201), 0.07, 1e-5


def plainly_seen(rng: np.random.Generator, figure: np.ndarray, way: complex, radar: str) -> Spectrogram:
    """Walking towards the radar or away. `stft` and `painted` do not pass through our front end."""
    figure = before_the_radar(figure, way * rng.choice([1, -1]), rng.uniform(*_NEAREST_M))
    own_s = np.arange(len(figure)) / RATE_HZ
    range_at = CubicSpline(own_s, np.linalg.norm(figure - [0, 0, rng.uniform(*_HEIGHTS_M)], axis=2).T, axis=1)
    echoes = np.array(_TRUNK_ECHOES + 2 * _ARM_ECHOES + 2 * _LEG_ECHOES)[:, None] ** rng.uniform(*_EVENNESS)

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ranges_m = range_at(t)
        return ranges_m, _COUNTS_AT_1_M * echoes / ranges_m**2

    if radar == "painted":
        t = np.arange(0, own_s[-1], _COLUMN_S)
        return _painted(range_at(t, 1), body(t)[1])
    if radar == "stft":
        return _transformed(rng, body, own_s[-1])
    if radar == "cw":
        return whole_spectrogram(radars.cw(rng, _CW_HZ, [body], own_s[-1]))
    return whole_spectrogram(lightly_seen(rng, preset(radar).geometry, body, own_s[-1]))


def _painted(speeds_mps: np.ndarray, amplitudes: np.ndarray) -> Spectrogram:
    """Each point's power at its own speed, without waves that could interfere."""
    strokes = np.exp(-0.5 * ((_PAINTED_MPS[:, None, None] - speeds_mps) / _BRUSH_MPS) ** 2)
    power = (strokes * amplitudes**2).sum(1)
    return Spectrogram(10 * np.log10(power + _PAINTED_FLOOR * power.max()), _PAINTED_MPS, _COLUMN_S)


def _transformed(rng: np.random.Generator, body: Body, seconds: float) -> Spectrogram:
    """With no filter against still things, so a foot that stands shows too."""
    echo = radars.cw(rng, _STFT_HZ, [body], seconds)
    length, hop = round(_STFT_WINDOW_S * echo.rate_hz), round(_COLUMN_S * echo.rate_hz)
    rates_hz, _, spectra = stft(echo.iq[:, 0], echo.rate_hz, "hann", length, length - hop, return_onesided=False)
    power_db = 20 * np.log10(np.abs(np.fft.fftshift(spectra, 0)))
    return Spectrogram(power_db, np.fft.fftshift(rates_hz) * LIGHT_MPS / _STFT_HZ / 2, hop / echo.rate_hz)
