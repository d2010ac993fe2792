"""Is a rhythm a chest's? Not if every range shares it."""

from enum import Enum

import numpy as np

from ..dsp.smoothing import detrended, middle
from ..dsp.vectors import TINY
from . import interference, sway
from .bayes import Spectra
from .cleaning import Scene
from .reflectors import SIDELOBES, is_steady, still_echo, witnesses_of
from .rhythm import Rhythm
from .stretch import Stretch

_AROUND_HZ, _AROUND_COEFFICIENTS = 0.25, 12  # the noise is measured this far to each side of a rhythm
_VOTE, _MAJORITY = 12.0, 3.0  # log-likelihood ratios: the most that one witness can say, and what they need together
_COPY_SHARE = 0.85  # of a rhythm, which the radar's own motion explains if it is the cause
_LEAST_COPY_WIDTH = 5  # fewer coefficients would fit by chance
_MOST_SLANT = 0.05  # of the power of a change of gain, in the phase
_JUMP_RATIO, _JUMP_SHARE = 3.0, 0.4  # over the usual step, and of the whole swing
_LEAST_WITNESS = 0.3  # of the power of the echo that they speak for
_RIPPLE_ODDS = 0.5
_OWN_SHARE, _BODY_SHARE = 0.8, 0.5  # of one bin's evidence, and of three bins', which a true ripple has at least
_CLEAR_SPARE = 10.0  # in a fainter rhythm, noise may make the witnesses seem to deny it
_MOST_RIPPLE_COST = 2.0


class Cause(Enum):
    """Each value is what the user is told."""

    RADAR = "the radar sways, or its gain ripples, which could hide a person; land or steady it, and measure again"
    INTERFERENCE = "interference reaches every range, and could hide a person; switch other radios off"
    SWITCHING = "the echo jumps back and forth, as no chest does; check the radar, and switch other radios off"


def shared_cause(stretch: Stretch, rhythm: Rhythm, spare: float = np.inf) -> Cause | None:
    """None for something at the rhythm's own range. `spare` is its evidence beyond what a person needs."""
    near = stretch.near(rhythm.rate_hz)
    band, noise = stretch.coefficients[near], _noise_around(stretch, near, rhythm.rate_hz)
    waveform = band[:, rhythm.bin] / (np.linalg.norm(band[:, rhythm.bin]) + TINY)
    copies = waveform.conj() @ band
    testimony = _testimony(stretch.scene.iq, copies, noise, rhythm.bin)
    # No chest changes only the strength of its echo, so that is the radar's doing unless the witnesses deny it.
    is_gain = len(noise) > 1 and _is_radial(stretch.scene.iq[:, rhythm.bin], band[:, rhythm.bin], noise[rhythm.bin])
    if testimony > (-_MAJORITY if is_gain else _MAJORITY) or _copies_the_radar(stretch, near, waveform):
        return Cause.RADAR
    if _is_switched(stretch, near, rhythm.bin):
        return Cause.SWITCHING
    if interference.is_everywhere(np.abs(copies) ** 2, noise, stretch.scene.range_m):
        return Cause.INTERFERENCE
    # Noise and a ripple that is too weak to cancel can pass the threshold together.
    cost = 0 if stretch.is_lively[rhythm.bin] else _ripple_evidence(stretch, rhythm)
    # A few bins are only a part of the whole. If they show the rhythm far better, little of that is a ripple's.
    promise = stretch.promise[rhythm.band]
    least = max(_OWN_SHARE * promise[rhythm.bin], _BODY_SHARE * np.sort(promise)[-3:].sum())
    is_denied = testimony < -_VOTE and spare > _CLEAR_SPARE
    cost = min(cost, _MOST_RIPPLE_COST) if cost < least or is_denied else cost
    return Cause.RADAR if cost > spare else None


def may_be_left_by_sway(scene: Scene, index: int) -> bool:
    """Whether a bin moves less than the sway had moved it, so that a flaw in the cancelling could explain it."""
    if scene.radar_motion is None:
        return False
    level = np.abs(scene.iq[:, max(0, index - 1) : index + 2]).mean(0).max()
    return bool(detrended(scene.iq[:, [index]]).std() < level * detrended(scene.radar_motion[:, None]).std())


def _noise_around(stretch: Stretch, near: np.ndarray, rate_hz: float) -> np.ndarray:
    """The power of one complex coefficient in each bin. Not the fitted floor, which a strong line lifts."""
    reach_hz = max(_AROUND_HZ, _AROUND_COEFFICIENTS / (2 * stretch.scene.duration_s))
    around = ~near & (np.abs(stretch.rates_hz - rate_hz) < reach_hz)
    return middle(np.abs(stretch.coefficients[around]) ** 2) / np.log(2) + TINY


def _testimony(iq: np.ndarray, copies: np.ndarray, noise: np.ndarray, source: int) -> float:
    """The log-likelihood ratio that the other still reflectors show the waveform in proportion to their echoes."""
    still, steady = still_echo(iq), is_steady(iq)
    if not steady[source]:
        return -np.inf
    expected = copies[source] * still / still[source]
    votes = (np.abs(copies) ** 2 - np.abs(copies - expected) ** 2) / noise
    return float(np.clip(votes[steady & witnesses_of(still, source)], -_VOTE, _VOTE).sum())


def _is_radial(iq: np.ndarray, band: np.ndarray, noise: float) -> bool:
    change = band * np.exp(-1j * np.angle(iq.mean()))
    return bool((change.imag**2).mean() < _MOST_SLANT * (change.real**2).mean() + 1.5 * noise)


def _is_switched(stretch: Stretch, near: np.ndarray, source: int) -> bool:
    """Whether jumps from one sample to the next make up the rhythm."""
    iq = stretch.scene.iq[:, source]
    steps = np.diff(iq, prepend=iq[0])
    swing = 2 * np.quantile(np.abs(iq - iq.mean()), 0.99)
    is_jump = np.abs(steps) > max(_JUMP_RATIO * np.median(np.abs(steps)), _JUMP_SHARE * swing)
    if not is_jump.any():
        return False
    rest = np.cumsum(steps * ~is_jump)
    left = (stretch.transformed(np.c_[rest.real, rest.imag])[near] ** 2).sum()
    return bool(left < (1 - _COPY_SHARE) * (np.abs(stretch.coefficients[near, source]) ** 2).sum())


def _copies_the_radar(stretch: Stretch, near: np.ndarray, waveform: np.ndarray) -> bool:
    """Whether it is what the cancelling left of the radar's motion."""
    motion = stretch.scene.radar_motion
    if motion is None or near.sum() < _LEAST_COPY_WIDTH or not sway.could_hide_a_person(motion, stretch.scene.rate_hz):
        return False
    shapes, sizes, _ = np.linalg.svd(stretch.transformed(np.c_[motion.real, motion.imag])[near], full_matrices=False)
    shapes = shapes[:, sizes > SIDELOBES * sizes.max()]
    return bool(np.linalg.norm(shapes.T @ waveform) ** 2 > _COPY_SHARE)


def _ripple_evidence(stretch: Stretch, rhythm: Rhythm) -> float:
    """How much of a faint rhythm's evidence goes to a ripple of the whole echo, too weak to have been cancelled."""
    iq = stretch.scene.iq
    still = np.where(is_steady(iq), iq.mean(0), 0)
    if len(still) < 2 or not still[rhythm.bin]:
        return 0.0
    common = stretch.coefficients @ still.conj() / np.linalg.norm(still)
    # A lone reflector whose phase moves is a chest like any other, but no chest changes only its echo's strength.
    witness_power = (np.abs(still[witnesses_of(still, rhythm.bin)]) ** 2).sum()
    has_witnesses = witness_power > _LEAST_WITNESS * np.abs(still[rhythm.bin]) ** 2
    series = np.arange(2 if has_witnesses else 1)
    ripples = Spectra(np.c_[common.real, common.imag], stretch.lines.floors)
    evidence = ripples.evidence(series, ripples.masks(stretch.bands, np.full(len(series), rhythm.band))).max()
    return float(np.logaddexp(0, evidence + np.log(_RIPPLE_ODDS)))
