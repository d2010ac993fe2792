"""Phase and displacement of an echo, through the phase kernel."""

import numpy as np


def unwrapped_phase_rad(iq: np.ndarray) -> np.ndarray:
    """Of finite complex (time, channels), at any scale."""
    from lifesign.kernels import TURN, Phase  # late, so that commands without radar data need no Numba

    scaled = np.ascontiguousarray(iq * (2.0**30 / np.maximum(np.abs(iq).max(0), 1e-290)), complex)
    return Phase(iq.shape[1])(scaled.view(float).astype(np.int32).reshape(*iq.shape, 2)) * (2 * np.pi / TURN)


def running_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Centred, along the first of two axes."""
    if length < 2:
        return values
    sums = np.cumsum(np.pad(values, ((length // 2 + 1, length - length // 2 - 1), (0, 0)), "reflect"), 0)
    return (sums[length:] - sums[:-length]) / length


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


def peak_position(values: np.ndarray, index: int) -> float:
    """The top of the parabola through the logarithms of a peak and its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    left, middle, right = np.log(values[index - 1 : index + 2].astype(float) + 1e-300)
    bend = left - 2 * middle + right
    return index + (float(np.clip((left - right) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0)
