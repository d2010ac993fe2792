"""A spectrogram from an unbroken echo, by the short-time Fourier transform."""

from collections.abc import Iterator

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS
from lifesign.kernels import BandPass, RangeFFT

from ..dsp import filters
from ..signals import Echo, Spectrogram, peek
from .ranges import NEAREST_M
from .velocity import BODY_M, decibels, require_speed, velocities

_FASTEST_MPS, _COLUMN_S = 6.5, 0.02


def short_time_spectra(chunks: Iterator[Echo]) -> Iterator[Spectrogram]:
    first, stream = peek(chunks)
    if not first.carrier_hz:
        raise ValueError("the radar's frequency is not stated, so speeds are unknown; give it with --carrier, as 24e9")
    hz_per_mps = 2 * first.carrier_hz / LIGHT_MPS
    require_speed(first.rate_hz / 2 / hz_per_mps, 0)
    # 0.2 s at 5.8 GHz, as in Li et al. (2020); the same velocity resolution at other bands, within reason.
    length = int(np.clip(first.rate_hz * np.clip(7.74 / hz_per_mps, 0.05, 0.3), 16, 4096))
    transform = RangeFFT(length, np.hamming(length), size=min(4096, 2 << (length - 1).bit_length()))
    velocity_mps, hop = (
        velocities(transform.size, first.rate_hz, first.carrier_hz),
        max(1, round(_COLUMN_S * first.rate_hz)),
    )
    rows, bins = np.abs(velocity_mps) <= _FASTEST_MPS, first.iq.shape[1]
    range_m = first.range_m if bins > 1 else None
    reach = bins if range_m is None else max(1, round(BODY_M / float(np.diff(range_m).mean())))
    high_pass = BandPass(filters.moving_targets(first.rate_hz, min(0.097 * hz_per_mps, first.rate_hz / 8)), 2 * bins)
    opening = np.where(np.isfinite(first.iq), first.iq, 0)
    start = opening[:length].mean(0, complex)
    unit = (float(np.abs(opening).max()) + 1e-30) / 2**23  # later chunks may be far stronger
    held, is_real = np.zeros((0, bins, 2), np.int32), not opening.imag.any()
    for chunk in stream:
        for at in range(0, len(chunk.iq), 50 * hop):
            piece = chunk.iq[at : at + 50 * hop]
            counts = np.ascontiguousarray(np.where(np.isfinite(piece), piece, start) - start).view(float) / unit
            held = np.r_[held, high_pass(counts.clip(-(2**28), 2**28).astype(np.int32)).reshape(-1, bins, 2)]
            if len(held) < length:
                continue
            windows = np.lib.stride_tricks.sliding_window_view(held, length, 0)[::hop]  # (columns, bins, 2, length)
            held = held[len(windows) * hop :]
            energy = (windows[..., ::4].astype(np.float32) ** 2).sum((2, 3))
            followed = (energy if range_m is None else energy * (range_m >= NEAREST_M)).argmax(1)
            count = min(bins, 2 * reach + 1)
            near = np.clip(followed - reach, 0, bins - count)[:, None] + np.arange(count)
            chosen = windows[np.arange(len(windows))[:, None], near].swapaxes(2, 3)
            shift = np.maximum(np.frexp(np.abs(chosen).max((1, 2, 3)))[1] - 15, 0)
            spectra = transform((chosen >> shift[:, None, None, None]).astype(np.int16)).to_complex()
            power_db = decibels(((np.abs(spectra) ** 2).sum(1) * 4.0 ** shift[:, None]).T)[rows]
            where_m = None if range_m is None else range_m[followed]
            yield Spectrogram(power_db, velocity_mps[rows], hop / first.rate_hz, where_m, not is_real)
