"""A spectrogram from an unbroken echo, by the short-time Fourier transform."""

from collections.abc import Iterator

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS
from lifesign.kernels import BandPass, RangeFFT

from ..dsp import filters
from ..signals import Echo, Spectrogram, peek
from .ranges import NEAREST_M
from .velocity import BODY_M, decibels, require_speed, velocities

_FASTEST_MPS = 6.5  # a running foot; faster rows are dropped
_COLUMN_S, _COLUMNS_AT_ONCE = 0.02, 50
# Li et al. (2020) use 0.2 s at 5.8 GHz. Other bands get the same velocity resolution, within reason.
_WINDOW_CYCLES_PER_MPS, _WINDOW_S = 7.74, (0.05, 0.3)
_WINDOW_SAMPLES = (16, 4096)  # what the FFT kernel takes
_STILL_MPS = 0.097  # their high-pass, 3.75 Hz
_OPENING_PEAK, _LARGEST_COUNT = 2**23, 2**28  # later chunks may be far stronger; the filter needs spare bits
_INT16_BITS = 15


def short_time_spectra(chunks: Iterator[Echo]) -> Iterator[Spectrogram]:
    first, stream = peek(chunks)
    if not first.carrier_hz:
        raise ValueError("the radar's frequency is not stated, so speeds are unknown; give it with --carrier, as 24e9")
    hz_per_mps = 2 * first.carrier_hz / LIGHT_MPS
    require_speed(first.rate_hz / 2 / hz_per_mps, 0)
    window_s = np.clip(_WINDOW_CYCLES_PER_MPS / hz_per_mps, *_WINDOW_S)
    length = int(np.clip(first.rate_hz * window_s, *_WINDOW_SAMPLES))
    hop = max(1, round(_COLUMN_S * first.rate_hz))
    transform = RangeFFT(length, np.hamming(length), size=min(_WINDOW_SAMPLES[1], 2 << (length - 1).bit_length()))
    velocity_mps = velocities(transform.size, first.rate_hz, first.carrier_hz)
    rows, bins = np.abs(velocity_mps) <= _FASTEST_MPS, first.iq.shape[1]
    range_m = first.range_m if bins > 1 else None
    is_real = not np.where(np.isfinite(first.iq), first.iq, 0).imag.any()

    held = np.zeros((0, bins, 2), np.int32)
    for counts in _moving_counts(first, stream, _STILL_MPS * hz_per_mps, length, _COLUMNS_AT_ONCE * hop):
        held = np.r_[held, counts]
        if len(held) < length:
            continue
        windows = np.lib.stride_tricks.sliding_window_view(held, length, 0)[::hop]  # (columns, bins, 2, length)
        held = held[len(windows) * hop :]
        followed, chosen = _around_the_strongest(windows, range_m)
        power_db = decibels(_power(transform, chosen).T)[rows]
        where_m = None if range_m is None else range_m[followed]
        yield Spectrogram(power_db, velocity_mps[rows], hop / first.rate_hz, where_m, not is_real)


def _moving_counts(
    first: Echo, stream: Iterator[Echo], still_hz: float, length: int, step: int
) -> Iterator[np.ndarray]:
    """int32 (time, bins, 2), high-passed, in pieces of at most `step` rows."""
    bins = first.iq.shape[1]
    high_pass = BandPass(filters.moving_targets(first.rate_hz, min(still_hz, first.rate_hz / 8)), 2 * bins)
    opening = np.where(np.isfinite(first.iq), first.iq, 0)
    start = opening[:length].mean(0, complex)  # taken off, so that the filter does not ring
    unit = (float(np.abs(opening).max()) + 1e-30) / _OPENING_PEAK
    for chunk in stream:
        for at in range(0, len(chunk.iq), step):
            piece = chunk.iq[at : at + step]
            counts = np.ascontiguousarray(np.where(np.isfinite(piece), piece, start) - start).view(float) / unit
            yield high_pass(counts.clip(-_LARGEST_COUNT, _LARGEST_COUNT).astype(np.int32)).reshape(-1, bins, 2)


def _around_the_strongest(windows: np.ndarray, range_m: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the bin that moves most, and the samples of the bins within a body's reach of it."""
    bins = windows.shape[1]
    reach = bins if range_m is None else max(1, round(BODY_M / float(np.diff(range_m).mean())))
    energy = (windows[..., ::4].astype(np.float32) ** 2).sum((2, 3))
    followed = (energy if range_m is None else energy * (range_m >= NEAREST_M)).argmax(1)
    count = min(bins, 2 * reach + 1)
    near = np.clip(followed - reach, 0, bins - count)[:, None] + np.arange(count)
    return followed, windows[np.arange(len(windows))[:, None], near].swapaxes(2, 3)


def _power(transform: RangeFFT, samples: np.ndarray) -> np.ndarray:
    """Summed over the bins. Each column is shifted down to fit int16, and its power back up."""
    shift = np.maximum(np.frexp(np.abs(samples).max((1, 2, 3)))[1] - _INT16_BITS, 0)
    spectra = transform((samples >> shift[:, None, None, None]).astype(np.int16)).to_complex()
    return (np.abs(spectra) ** 2).sum(1) * 4.0 ** shift[:, None]
