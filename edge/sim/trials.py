"""Random echoes for measuring the life detector: 60 s at 10 Hz and 1.3 GHz, with the gain and the clutter varied."""

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..signals import Echo
from . import bodies

EMPTY_KINDS = ("noise", "drift", "dropped samples", "sway")
_RATE_HZ, _CARRIER_HZ, _BIN_M = 10.0, 1.3e9, 2.5
_TIME_S = np.arange(600) / _RATE_HZ
_RAD_PER_M = 4 * np.pi * _CARRIER_HZ / LIGHT_MPS


def _noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Of unit power."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def _clutter(rng: np.random.Generator, bins: int) -> np.ndarray:
    return _noise(rng, 1, bins) * 10 ** rng.uniform(1, 2.5)


def _echo(rng: np.random.Generator, iq: np.ndarray) -> Echo:
    return Echo(iq * 10 ** rng.uniform(-6, 6), _RATE_HZ, _BIN_M * np.arange(1, iq.shape[1] + 1), _CARRIER_HZ)


def empty_scene(rng: np.random.Generator, kind: str, bins: int = 5) -> Echo:
    """`kind` is one of EMPTY_KINDS."""
    clutter, shape = _clutter(rng, bins), (len(_TIME_S), bins)
    iq = clutter + _noise(rng, *shape)
    if kind == "drift":
        walk, style = np.cumsum(_noise(rng, *shape), 0) * 10 ** rng.uniform(-1.5, 0.5), rng.integers(3)
        if style == 0:  # each path by itself
            iq += walk
        elif style == 1:  # the oscillator
            iq += clutter * (np.exp(1j * walk.real[:, :1] / np.abs(clutter).max()) - 1)
        else:  # warming up
            iq += 0.3 * walk + 0.2 * clutter * _noise(rng, 1, bins) * np.exp(-_TIME_S[:, None] / rng.uniform(10, 60))
    elif kind == "dropped samples":
        lost = rng.random(len(iq)) < rng.uniform(0.005, 0.15)
        iq[lost] *= rng.choice([0, np.nan, -1, 0.5])
    elif kind == "sway":
        iq += clutter * (
            np.exp(1j * _RAD_PER_M * bodies.sway(rng, 10 ** rng.uniform(-3.5, -1.3))(_TIME_S))[:, None] - 1
        )
    return _echo(rng, iq)


def faint_breather(rng: np.random.Generator, snr_db: float = -12.0, bins: int = 5) -> tuple[Echo, float]:
    """Breathing in one bin, its rate wandering by 5% rms, at `snr_db` against each sample's noise. Also its rate."""
    per_min = rng.uniform(10, 30)
    wave = np.sqrt(2) * np.sin(2 * np.pi * bodies.cycles(rng, per_min / 60, 0.05)(_TIME_S))
    iq = _clutter(rng, bins) + _noise(rng, len(_TIME_S), bins)
    iq[:, rng.integers(bins)] += 10 ** (snr_db / 20) * wave * np.exp(2j * np.pi * rng.random())
    return _echo(rng, iq), per_min
