"""The arc that a moving reflector draws in the I/Q plane, and the phase along it.

Its centre is the sum of all that stands still at that range and of the receiver's offset, so it may lie anywhere.
"""

from dataclasses import dataclass

import numpy as np

from .vectors import TINY

_MOST_POINTS = 1500  # more are averaged down, which also takes noise off the arc
_REFITS = 4
_OUTLIER_RATIO = 4.5  # times the median distance from the arc: three standard deviations of normal noise
_THICKEST = 0.2  # the median distance from the arc, over its radius; a round cloud of noise has 0.35
_BETTER_FIT = 0.75  # a freer shape must leave less than this share of the misfit
_ELLIPSE_FROM_RAD = 3.0  # a shorter arc cannot tell imbalance from another radius
_MOST_IMBALANCE = 1.6  # the ratio of the ellipse's axes
_MOST_SLANT = 0.3  # radial over whole motion, for a short arc that is taken to go round the origin


@dataclass(frozen=True)
class Arc:
    phase_rad: np.ndarray
    has_scale: bool
    """False for an arc too short to show its centre. The phase then has the right shape, at an unknown scale."""
    across: np.ndarray
    """The motion across the arc, at the same scale. Interference shows here too, and a chest does not."""


def unwrapped_phase_rad(iq: np.ndarray) -> np.ndarray:
    """Of finite complex (time, channels), at any scale."""
    from lifesign.kernels import TURN, Phase  # late, so that commands without radar data need no Numba

    scaled = np.ascontiguousarray(iq * (2.0**30 / (np.abs(iq).max(0).astype(float) + TINY)), complex)
    return Phase(iq.shape[1])(scaled.view(float).astype(np.int32).reshape(*iq.shape, 2)) * (2 * np.pi / TURN)


def main_axis(offsets: np.ndarray) -> np.ndarray:
    """For each channel, the unit phasor along which the complex `offsets` (time, channels) spread most."""
    return np.exp(0.5j * np.angle((offsets**2).sum(0)))


def circle_centres(iq: np.ndarray) -> np.ndarray:
    """For each channel, by Taubin's fit, which noise does not pull towards a smaller circle."""
    mean = iq.mean(0)
    size = iq.std(0) + TINY
    offsets = (iq - mean) / size
    terms = np.stack([(np.abs(offsets) ** 2 - 1) / 2, offsets.real, offsets.imag], -1)
    moments = np.moveaxis(terms, 0, -1) @ np.moveaxis(terms, 0, -2)
    bend, real, imaginary = np.linalg.eigh(moments)[1][..., 0].T
    flattest_bend = 1e-6  # points on a line have no centre; this keeps it finite
    return mean - size * (real + 1j * imaginary) / np.copysign(np.maximum(np.abs(bend), flattest_bend), bend)


def fit_arc(iq: np.ndarray) -> Arc:
    """Of one channel, with any offset and a mild imbalance of I and Q. Stray points do not count."""
    step = 1 + len(iq) // _MOST_POINTS
    points = iq[: len(iq) // step * step].reshape(-1, step).mean(1)
    centre, inliers = _robust_circle(points)
    misfit = _misfit(inliers - centre)
    axis = main_axis(inliers - inliers.mean())
    along = (inliers - inliers.mean()) / axis
    is_thin = misfit < _THICKEST * np.median(np.abs(inliers - centre))
    is_curved = misfit < _BETTER_FIT * np.median(np.abs(along.imag))
    if is_thin and is_curved:
        return _about_origin(_balanced(iq, inliers, centre))
    winds_round_origin = inliers.std() > np.abs(inliers.mean())
    if winds_round_origin or np.abs(inliers).std() < _MOST_SLANT * inliers.std():
        return _about_origin(iq)
    line = (iq - inliers.mean()) / axis / (np.abs(inliers.mean()) + TINY)
    return Arc(line.real, False, line.imag)


def _about_origin(offsets: np.ndarray) -> Arc:
    radius = np.abs(offsets)
    return Arc(unwrapped_phase_rad(offsets[:, None])[:, 0], True, radius / (np.median(radius) + TINY) - 1)


def _misfit(offsets: np.ndarray) -> float:
    radius = np.abs(offsets)
    return float(np.median(np.abs(radius - np.median(radius))))


def _robust_circle(points: np.ndarray) -> tuple[complex, np.ndarray]:
    """The centre, and the points that lie on the circle."""
    reach = np.abs(points - np.median(points.real) - 1j * np.median(points.imag))
    inliers = points[reach <= 2 * np.quantile(reach, 0.8)]  # far ones would draw the first fit to themselves
    for _ in range(_REFITS):
        centre = circle_centres(inliers[:, None])[0]
        distance = np.abs(np.abs(points - centre) - np.median(np.abs(inliers - centre)))
        inliers = points[distance <= _OUTLIER_RATIO * np.median(distance)]
    return centre, inliers


def _balanced(iq: np.ndarray, inliers: np.ndarray, centre: complex) -> np.ndarray:
    """`iq` about its centre. Where the arc is plainly part of an ellipse, that is made round."""
    radius = np.median(np.abs(inliers - centre))
    points = (inliers - centre) / radius
    if np.ptp(np.angle(points / (points.mean() + TINY))) < _ELLIPSE_FROM_RAD:
        return iq - centre
    # |z|² = Re(conj(skew) z²) + 2 Re(conj(pull) z) + constant
    terms = np.column_stack([(points**2).real, (points**2).imag, 2 * points.real, 2 * points.imag, points.real**0])
    skew, pull = np.linalg.lstsq(terms, np.abs(points) ** 2, rcond=None)[0][:4].copy().view(complex)
    if abs(skew) > (_MOST_IMBALANCE**2 - 1) / (_MOST_IMBALANCE**2 + 1):
        return iq - centre
    shift = (pull + skew * pull.conjugate()) / (1 - abs(skew) ** 2)
    mirror = skew / (1 + np.sqrt(1 - abs(skew) ** 2))

    def rounded(values: np.ndarray) -> np.ndarray:
        return values - shift - mirror * np.conj(values - shift)

    is_better = _misfit(rounded(points)) < _BETTER_FIT * _misfit(points)
    return rounded((iq - centre) / radius) if is_better else iq - centre
