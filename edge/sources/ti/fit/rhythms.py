"""What raw words show of their own build: how often they come again, and where one chirp ends and the next begins."""

import numpy as np

from lifesign.kernels import WordOrder

from ....dsp.spectra import autocorrelation

_SHORTEST = 32  # period, or chirp
_AS_ALIKE = 0.8  # a period's multiples are about as alike as it is
_BY_CHANCE = 8  # standard deviations of a likeness
_TAPS = 12  # of the prediction: enough for the echoes that dominate a room
_FITTED_SAMPLES, _SEARCHED_SAMPLES = 1024, 8192
_FEWEST_JOINTS, _RECEIVERS = 6, 4
_ROUNDING = 0.3  # counts; for words without noise
# Errors at the joints, against the usual error. Noise alone gives 0.6, and three real captures 6 to 11.
_CLEAR_JUMP, _NO_JUMP = 4.0, 1.5
_SURE_JUMP = 6.0  # where it may lie anywhere: what the prediction misses of a still room comes again in every chirp


def period_of(words: np.ndarray) -> int | None:
    """The shortest lag at which they come again best. None if they never do, or only as a copy, noise and all."""
    count = 1 << (len(words).bit_length() - 1)
    products = autocorrelation(np.diff(words[:count].astype(np.float32), prepend=words[0]))
    lags = np.arange(_SHORTEST, count // 2 + 1)
    likeness = products[lags] / (1 - lags / count)
    best = lags[likeness.argmax()]
    if not likeness.max() > products[0] * _BY_CHANCE / np.sqrt(count / 2) or np.array_equal(
        words[best:], words[:-best]
    ):
        return None
    return int(lags[np.argmax((likeness > _AS_ALIKE * likeness.max()) & (best % lags == 0))])


class Joints:
    """Among tones each sample follows from those before it, except where the next chirp begins."""

    def __init__(self, words: np.ndarray, order: WordOrder) -> None:
        adc = order.unpack(words[: len(words) // order.loop_words * order.loop_words].reshape(-1, order.loop_words))
        # Two lanes send each receiver's samples in turn, and four send the receivers side by side.
        in_turn = adc if order.lanes == 2 else adc[:, :: len(order.receivers)]
        pairs = in_turn.reshape(-1, 2)[: max(_SEARCHED_SAMPLES, (_FEWEST_JOINTS + 2) * order.samples)]
        self._errors, self._stated = _prediction_errors(pairs.astype(float).view(complex)[:, 0]), order.samples

    def other_spacing(self) -> int | None:
        errors, stated = self._errors, self._stated
        lengths = np.arange(_SHORTEST, len(errors) // (_FEWEST_JOINTS + 1))
        lengths = lengths[errors[lengths] + errors[2 * lengths] > _CLEAR_JUMP]
        if self._jump(stated) >= _NO_JUMP:  # the stated joints are there, but there may be more between them
            lengths = lengths[(lengths < stated) & (stated % lengths == 0)]
        return next((length for length in lengths.tolist() if self._jump(length) > _CLEAR_JUMP), None)

    def are_astray(self) -> bool:
        """Whether they are a chirp apart, and yet not where the chirps should begin."""
        stated, is_jump = self._stated, self._errors > _SURE_JUMP
        begins = is_jump & (np.convolve(is_jump, np.r_[0, np.ones(_TAPS)])[: len(is_jump)] == 0)
        far = _RECEIVERS * stated  # another radar's burst comes again too, but only in the chirp's other receivers
        spaced = np.count_nonzero(begins[:-far] & begins[stated:][: len(begins) - far] & begins[far:])
        at_the_start = self._errors[: len(is_jump) // stated * stated].reshape(-1, stated)[1:, :_TAPS].max(1)
        return bool(spaced > max(_FEWEST_JOINTS, len(at_the_start) / 5) and np.median(at_the_start) < _CLEAR_JUMP)

    def _jump(self, spacing: int) -> float:
        """What three joints in four reach."""
        joints = self._errors[spacing::spacing]
        return float(np.partition(joints, len(joints) // 4)[len(joints) // 4])


def _prediction_errors(stream: np.ndarray) -> np.ndarray:
    """For each sample, as a multiple of the median."""
    windows = np.lib.stride_tricks.sliding_window_view(stream, _TAPS + 1)
    fitted = windows[:: len(windows) // _FITTED_SAMPLES | 1].copy()
    past, present, weights = fitted[:, :-1], fitted[:, -1], np.ones(len(fitted))
    for _ in range(3):  # the joints must not shape the prediction, so large errors count less each round
        weighted = past.conj().T * weights
        taps = np.linalg.lstsq(weighted @ past, weighted @ present, rcond=None)[0]
        errors = np.abs(present - past @ taps)
        weights = 1 / (1 + (errors / (np.median(errors) + _ROUNDING)) ** 2)
    errors = np.abs(np.convolve(stream, np.r_[1, -taps[::-1]], "valid"))
    return np.r_[np.zeros(_TAPS), errors / (np.median(errors) + _ROUNDING)]
