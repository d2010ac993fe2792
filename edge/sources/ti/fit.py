"""Whether a configuration fits raw bytes, which do not say how they were taken."""

import logging

import numpy as np

from ...dsp.spectra import autocorrelation
from ...signals import Frames

log = logging.getLogger("lifesign")

_ENOUGH_CHIRPS = 64
_ORDER = 12  # of the prediction: enough for the echoes that dominate a room
_FITTED_SAMPLES = 2048
_LEAST_ERROR = 1e-9  # counts; for a stream without noise
_SHORTEST_CHIRP, _FEWEST_JOINTS = 32, 6
# Errors at the joints, against the usual error. Noise alone gives 0.6, and three real captures 6 to 11.
_CLEAR_JUMP, _NO_JUMP = 4.0, 1.5


class ChirpCheck:
    """Call it with each chunk. It warns once if the first chirps are of another length than the configuration's."""

    def __init__(self, lanes: int) -> None:
        self._lanes, self._stream, self._is_done = lanes, np.zeros(0, complex), False

    def __call__(self, frames: Frames) -> None:
        if self._is_done:
            return
        geometry = frames.geometry
        needed = -(-_ENOUGH_CHIRPS // geometry.loops)
        adc = frames.part(slice(np.cumprod(frames.whole[:needed]).sum())).adc
        # Two lanes send each receiver's samples in turn, and four send the receivers side by side.
        in_turn = adc if self._lanes == 2 else adc.reshape(-1, geometry.receivers, geometry.samples, 2)[:, 0]
        pairs = in_turn.reshape(-1, 2)[: _ENOUGH_CHIRPS * geometry.samples].astype(float)
        stream = np.r_[self._stream, pairs[:, 0] + 1j * pairs[:, 1]]
        self._stream = stream if frames.whole.all() else stream[:0]  # begin again after a loss
        samples = other_chirp_length(stream, geometry.samples)
        self._is_done = bool(samples) or len(stream) >= _ENOUGH_CHIRPS * geometry.samples
        if samples:
            mend = "check that --cfg is the one that the radar ran"
            log.warning(
                "the chirps seem to have %d samples, not the configured %d; %s", samples, geometry.samples, mend
            )


def other_chirp_length(stream: np.ndarray, stated: int) -> int | None:
    """A chirp is a sum of tones, so each sample follows from those before it, except where the next chirp begins."""
    lengths = range(_SHORTEST_CHIRP, len(stream) // (_FEWEST_JOINTS + 1))
    if stated not in lengths:
        return None
    errors = _prediction_errors(stream)

    def jump(length: int) -> float:
        """What three joints in four reach."""
        joints = errors[length::length]
        return float(np.partition(joints, len(joints) // 4)[len(joints) // 4])

    if jump(stated) < _NO_JUMP:
        candidates = [length for length in lengths if errors[length] + errors[2 * length] > _CLEAR_JUMP]
    else:  # the stated joints are there, but there may be more between them
        candidates = [length for length in lengths if length < stated and stated % length == 0]
    return next((length for length in candidates if jump(length) > _CLEAR_JUMP), None)


def _prediction_errors(stream: np.ndarray) -> np.ndarray:
    """For each sample, as a multiple of the median."""
    windows = np.lib.stride_tricks.sliding_window_view(stream, _ORDER + 1)
    fitted = windows[:: len(windows) // _FITTED_SAMPLES | 1].copy()
    past, present, weights = fitted[:, :-1], fitted[:, -1], np.ones(len(fitted))
    for _ in range(3):  # the joints must not shape the prediction, so large errors count less each round
        weighted = past.conj().T * weights
        taps = np.linalg.lstsq(weighted @ past, weighted @ present, rcond=None)[0]
        errors = np.abs(present - past @ taps)
        weights = 1 / (1 + (errors / (np.median(errors) + _LEAST_ERROR)) ** 2)
    errors = np.abs(np.convolve(stream, np.r_[1, -taps[::-1]], "valid"))
    errors /= np.median(errors) + _LEAST_ERROR
    return np.r_[np.zeros(_ORDER), errors]


def repeats_otherwise(head: bytes, loop_bytes: int) -> bool:
    """What stands still looks the same in every loop. This tells a wrong configuration from a cut file."""
    words = np.frombuffer(head, np.int16, min(len(head) // 2, 1 << 17)).astype(np.float32)
    lag, longest = loop_bytes // 2, len(words) // 3
    if not 256 < longest > lag or not words.std():
        return False
    likeness = autocorrelation(words - words.mean())[:longest]
    likeness /= likeness[0] * (1 - np.arange(longest) / len(words))
    best = likeness[256:].max()
    return bool(best > 0.8 and likeness[lag::lag][:2].min() < 0.5 * best)
