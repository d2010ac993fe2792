"""Phase and displacement of an echo, through the phase kernel."""

import numpy as np


def unwrapped_phase_rad(iq: np.ndarray) -> np.ndarray:
    """Of finite complex (time, channels), at any scale."""
    from lifesign.kernels import TURN, Phase  # late, so that commands without radar data need no Numba

    scaled = np.ascontiguousarray(iq * (2.0**30 / np.maximum(np.abs(iq).max(0), 1e-290)), complex)
    return Phase(iq.shape[1])(scaled.view(float).astype(np.int32).reshape(*iq.shape, 2)) * (2 * np.pi / TURN)


def circle_centres(iq: np.ndarray) -> np.ndarray:
    """For each channel. A chest draws an arc around the sum of what stands still at its range."""
    mean = iq.mean(0)
    z = iq - mean
    power = np.abs(z) ** 2
    spread, skew, pull = power.mean(0), (z**2).mean(0), (power * z).mean(0)
    # Points on a line have no centre; the floor keeps it finite.
    determinant = np.maximum(spread**2 - np.abs(skew) ** 2, 1e-12 * spread**2 + 1e-290)
    return mean + (spread * pull - skew * pull.conj()) / determinant


def chest_phase_rad(iq: np.ndarray) -> np.ndarray:
    """Of one channel: about the centre of its arc where that is plain to see, and else about the origin."""
    choices = np.stack([iq, iq - circle_centres(iq[:, None])], 1)
    radius = np.abs(choices)
    roughness = radius.std(0) / (radius.mean(0) + 1e-290)
    phase_rad = unwrapped_phase_rad(choices)
    return phase_rad[:, int(roughness[1] < min(0.25, 0.7 * roughness[0]) and np.ptp(phase_rad[:, 1]) > 1.5)]


def main_axis(offsets: np.ndarray) -> np.ndarray:
    """For each channel, the unit phasor along which the complex `offsets` (time, channels) spread most."""
    return np.exp(0.5j * np.angle((offsets**2).sum(0)))
