"""The still reflectors of a scene. They are the witnesses: what changes all of them alike is no chest."""

import numpy as np

SIDELOBES = 0.03
"""An echo weaker than this share of another may be only its sidelobe."""
_STEADY_SPREAD = 0.4  # a still reflector's level varies by less than this share
_FEW_BINS = 16
_MOST_BEND = 0.15  # of the phase from bin to bin, in radians, within one reflector


def is_steady(iq: np.ndarray) -> np.ndarray:
    magnitude = np.abs(iq)
    return magnitude.std(0) < _STEADY_SPREAD * magnitude.mean(0)


def still_echo(iq: np.ndarray) -> np.ndarray:
    """Each bin's mean echo, with its phase counted from the strongest's, so that sway does not blur it."""
    level = np.abs(iq).mean(0)
    return level * np.exp(1j * np.angle(iq.T @ iq[:, level.argmax()].conj()))


def witnesses_of(still: np.ndarray, source: int) -> np.ndarray:
    """The bins that hold other reflectors than `source` does."""
    return ~lobe(still, source) & (np.abs(still) > SIDELOBES * np.abs(still[source]))


def lobe(still: np.ndarray, start: int) -> np.ndarray:
    """The bins that one reflector may spread over: up to its peak, and down both sides."""
    level, peak = np.abs(still), start
    while level[higher := max(0, peak - 1) + int(level[max(0, peak - 1) : peak + 2].argmax())] > level[peak]:
        peak = higher
    low = high = peak
    while low > 0 and level[low - 1] <= level[low]:
        low -= 1
    while high + 1 < len(level) and level[high + 1] <= level[high]:
        high += 1
    # Among few bins a slope may be chance. One reflector also turns its phase evenly from bin to bin.
    strong = still[low : high + 1][level[low : high + 1] > SIDELOBES * level[peak]]
    if len(still) <= _FEW_BINS and (np.abs(np.sin(np.diff(np.angle(strong), 2))) > _MOST_BEND).any():
        low = high = start
    return (np.arange(len(level)) >= low) & (np.arange(len(level)) <= high)
